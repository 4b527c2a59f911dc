/* Choosing a path, and the bookkeeping around the inner loops. */
#include "format/coder/coder.h"

#include <stdlib.h>

#define STRETCH 4096  /* bytes encoded between checks of the buffer */
#define LOOKOUT 512   /* bytes decoded between checks that the words have not run out */

const Path *find_path(const char *name) {
    const Path *paths[2];
    size_t count = 0;
#ifdef __x86_64__
    bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
                __builtin_cpu_supports("bmi2") && __builtin_cpu_supports("popcnt");
    if (avx2) paths[count++] = &avx2_path;
#endif
    paths[count++] = &portable_path;
    for (size_t index = 0; index < count; index++)
        if (!name || !strcmp(name, paths[index]->name)) return paths[index];
    return NULL;
}

Status coder_plan(const Path *path, Coder *coder, Reader pool, size_t length) {
    if (length > MAX_ROUNDS) return BAD_DATA;
    Reader ahead = pool;
    coder->path = read_u32(&ahead) == PLANNED ? path->planned : path;
    coder->length = length;
    coder->outline = (Outline){0, 1, 0};
    return coder->path->create(&coder->pool, &coder->outline, pool, length);
}

/* A coder without chains teaches the pool, and codes nothing. */
Status coder_prime(Coder *coder, const uint8_t *data) {
    coder->data = (uint8_t *)data;
    if (coder->outline.primer) coder->path->encode(coder, coder->outline.primer, (Record){0});
    coder->data = NULL;
    return coder->astray ? BAD_DATA : OK;
}

Status coder_copy(Coder *coder, const Coder *primed, size_t length) {
    if (!primed->path->copy || length < primed->position || length > primed->length)
        return BAD_DATA;
    *coder = (Coder){.path = primed->path, .outline = primed->outline, .length = length,
                     .position = primed->position};
    return (coder->pool = primed->path->copy(primed->pool)) ? OK : NO_MEMORY;
}

Status coder_start(Coder *coder, Reader switching, uint8_t *data, const Reader *words) {
    if (words && words->left % 4) return BAD_DATA;
    if (!(coder->chains = calloc(coder->outline.chains, sizeof *coder->chains))) return NO_MEMORY;
    for (size_t chain = 0; chain < coder->outline.chains; chain++) {
        Status status = switcher_create(&coder->chains[chain], switching.next, switching.left);
        if (status != OK) return status;
    }
    coder->switcher = coder->chains[0];
    if (coder->outline.experts != coder->switcher->experts) return BAD_PLAN;
    coder->data = data;
    if (words) {
        coder->decoder = decoder_start(words->next, words->left / 4);
        return OK;
    }
    coder->capacity = 2;
    coder->words = malloc(coder->capacity * sizeof(uint32_t));
    coder->encoder = encoder_start(coder->words);
    return coder->words ? OK : NO_MEMORY;
}

Status coder_create(const Path *path, Coder *coder, Reader pool, Reader switching, uint8_t *data,
                    size_t length, const Reader *words) {
    Status status = coder_plan(path, coder, pool, length);
    if (status == OK) status = coder_prime(coder, data);
    return status == OK ? coder_start(coder, switching, data, words) : status;
}

void coder_destroy(Coder *coder) {
    if (coder->pool) coder->path->destroy(coder->pool);
    for (size_t chain = 0; coder->chains && chain < coder->outline.chains; chain++)
        release(coder->chains[chain]);
    free(coder->chains);
    free(coder->words);
    *coder = (Coder){0};
}

static bool make_room(Coder *coder, size_t count) {
    size_t used = (size_t)(coder->encoder.next - coder->words);
    size_t needed = used + count * MAX_DECISIONS + 2;
    if (needed <= coder->capacity) return true;
    uint32_t *words = realloc(coder->words, 2 * needed * sizeof(uint32_t));
    if (!words) return false;
    coder->words = words;
    coder->capacity = 2 * needed;
    coder->encoder.next = words + used;
    return true;
}

Status coder_encode(Coder *coder, size_t count, Record record) {
    if (count > coder->length - coder->position) return BAD_DATA;
    for (size_t done = 0; done < count; done += STRETCH) {
        size_t stretch = MIN(count - done, STRETCH);
        if (!make_room(coder, stretch)) return NO_MEMORY;
        coder->path->encode(coder, stretch, record);
        if (!record.bits) continue;
        record.likelihoods += stretch * coder->switcher->experts;
        record.bits += stretch;
        record.chains += stretch;
    }
    return coder->astray ? BAD_DATA : OK;
}

Status coder_decode(Coder *coder, size_t count) {
    if (count > coder->length - coder->position) return BAD_DATA;
    for (size_t done = 0; done < count; done += LOOKOUT) {
        coder->path->decode(coder, MIN(count - done, LOOKOUT));
        if (decoder_overran(&coder->decoder)) return BAD_DATA;
    }
    return OK;
}

size_t coder_finish(Coder *coder) {
    encoder_finish(&coder->encoder);
    return (size_t)(coder->encoder.next - coder->words) * sizeof(uint32_t);
}
