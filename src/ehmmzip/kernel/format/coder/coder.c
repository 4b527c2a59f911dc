/* The bookkeeping around the inner loops, and the choice of a backend at run time. It is apart from
 * the loops so that it is compiled only once, for any CPU. */
#include "format/coder/coder.h"
#include "system.h"

#include <stdlib.h>

#define ENCODE_STEP 4096  /* bytes encoded between checks of the buffer */
#define DECODE_STEP 512   /* bytes decoded between checks that the words have not run out */

const Backend *find_backend(const char *name) {
    const Backend *backends[2];
    size_t count = 0;
#ifdef __x86_64__
    if (has_avx2()) backends[count++] = &avx2_backend;
#endif
    backends[count++] = &portable_backend;
    for (size_t index = 0; index < count; index++)
        if (!name || !strcmp(name, backends[index]->name)) return backends[index];
    return NULL; /* not decoding: no backend has that name */
}

Status coder_configure(const Backend *backend, Coder *coder, Reader pool, size_t length) {
    if (length > MAX_ROUNDS) return BAD_DATA;
    Reader ahead = pool;
    coder->backend = read_u32(&ahead) == PLANNED ? backend->planned : backend;
    coder->length = length;
    coder->info = (PoolInfo){0, 1, 0};
    return coder->backend->create(&coder->pool, &coder->info, pool, length);
}

/* A coder without chains teaches the pool, and codes nothing. */
Status coder_prime(Coder *coder, const uint8_t *data) {
    coder->data = (uint8_t *)data;
    if (coder->info.primer) coder->backend->encode(coder, coder->info.primer, (Trace){0});
    coder->data = NULL;
    return coder->missing_leaf ? BAD_DATA : OK;
}

Status coder_copy(Coder *coder, const Coder *primed, size_t length) {
    if (!primed->backend->copy || length < primed->position || length > primed->length)
        return BAD_DATA;
    *coder = (Coder){.backend = primed->backend, .info = primed->info, .length = length,
                     .position = primed->position};
    return (coder->pool = primed->backend->copy(primed->pool)) ? OK : NO_MEMORY;
}

Status coder_start(Coder *coder, Reader switching, uint8_t *data, const Reader *words) {
    if (words && words->left % 4) return BAD_DATA;
    if (!(coder->chains = calloc(coder->info.chains, sizeof *coder->chains))) return NO_MEMORY;
    for (size_t chain = 0; chain < coder->info.chains; chain++) {
        Status status = switcher_create(&coder->chains[chain], switching.next, switching.left);
        if (status != OK) return status;
    }
    coder->switcher = coder->chains[0];
    if (coder->info.experts != coder->switcher->experts) return BAD_CONFIG;
    coder->data = data;
    if (words) {
        coder->decoder = decoder_start(words->next, words->left / 4);
        return OK;
    }
    /* not decoding from here: the encoder's */
    coder->capacity = 2;
    coder->words = malloc(coder->capacity * sizeof(uint32_t));
    coder->encoder = encoder_start(coder->words);
    return coder->words ? OK : NO_MEMORY;
}

Status coder_create(const Backend *backend, Coder *coder, Reader pool, Reader switching,
                    uint8_t *data, size_t length, const Reader *words) {
    Status status = coder_configure(backend, coder, pool, length);
    if (status == OK) status = coder_prime(coder, data);
    return status == OK ? coder_start(coder, switching, data, words) : status;
}

void coder_destroy(Coder *coder) {
    if (coder->pool) coder->backend->destroy(coder->pool);
    for (size_t chain = 0; coder->chains && chain < coder->info.chains; chain++)
        release(coder->chains[chain]);
    free(coder->chains);
    free(coder->words);
    *coder = (Coder){0};
}

Status coder_encode(Coder *coder, size_t count, Trace trace) {
    if (count > coder->length - coder->position) return BAD_DATA;
    for (size_t done = 0; done < count; done += ENCODE_STEP) {
        size_t stretch = MIN(count - done, ENCODE_STEP);
        if (!encoder_reserve(&coder->encoder, &coder->words, &coder->capacity,
                             stretch * MAX_DECISIONS))
            return NO_MEMORY;
        coder->backend->encode(coder, stretch, trace);
        assert(coder->encoder.next + 2 <= coder->words + coder->capacity);
        if (!trace.bits) continue;
        trace.likelihoods += stretch * coder->switcher->experts;
        trace.bits += stretch;
        trace.chains += stretch;
    }
    return coder->missing_leaf ? BAD_DATA : OK;
}

Status coder_decode(Coder *coder, size_t count) {
    if (count > coder->length - coder->position) return BAD_DATA;
    for (size_t done = 0; done < count; done += DECODE_STEP) {
        coder->backend->decode(coder, MIN(count - done, DECODE_STEP));
        if (decoder_overran(&coder->decoder)) return BAD_DATA;
    }
    return OK;
}

size_t coder_finish(Coder *coder) {
    encoder_finish(&coder->encoder);
    return (size_t)(coder->encoder.next - coder->words) * sizeof(uint32_t);
}
