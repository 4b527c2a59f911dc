/* The kernel as a process, so that Python can use a build for another processor.
 *
 * Usage: driver BACKEND [flush]. With `flush`, the processor takes denormal numbers for zero.
 *
 * remote.py sends requests to standard input: a function's name and its arguments. Each of them,
 * and each result, is a field: a 32-bit size and that many bytes. Any failure ends the process. */
#include <stdio.h>
#include <stdlib.h>

#include "format/coder/coder.h"
#include "format/filters/filters.h"
#include "planner/planner.h"

#define ARGUMENTS 4
#define CANNOT_RUN 77 /* the exit status if this processor lacks the path */

typedef struct {
    uint8_t *bytes;
    size_t size;
} Field;

static const Backend *backend;

/* The classes go by this. */
bool uses_avx2(void) { return !strcmp(backend->name, "avx2"); }

static void require(bool success) {
    if (!success) exit(EXIT_FAILURE);
}

static Field zeros(size_t size) {
    Field field = {allocate(size), size};
    require(field.bytes);
    return field;
}

static Field receive(void) {
    uint32_t size;
    if (fread(&size, sizeof size, 1, stdin) != 1) exit(EXIT_SUCCESS);
    Field field = zeros(size);
    require(fread(field.bytes, 1, size, stdin) == size);
    return field;
}

static void reply(const void *bytes, size_t size) {
    uint32_t prefix = (uint32_t)size;
    fwrite(&prefix, sizeof prefix, 1, stdout);
    fwrite(bytes, 1, size, stdout);
}

static void reply_number(int64_t value) { reply(&value, sizeof value); }

static size_t number(Field field) { return load_u64(field.bytes); }

static Reader reader(Field field) { return (Reader){field.bytes, field.size, false}; }

/* ---- Coding. _native.pyi describes the arguments of all that follows. ---- */

static void serve_encode(Field *in) {
    Coder coder = {0};
    Field data = in[2];
    require(
        !coder_create(backend, &coder, reader(in[0]), reader(in[1]), data.bytes, data.size, NULL));
    require(!coder_encode(&coder, data.size - coder.position, (Trace){0}));
    size_t size = coder_finish(&coder);
    reply(coder.words, size);
    coder_destroy(&coder);
}

static void serve_decode(Field *in) {
    Coder coder = {0};
    Reader pool = reader(in[0]), switching = reader(in[1]), words = reader(in[2]);
    require(!coder_create(backend, &coder, pool, switching, in[3].bytes, in[3].size, &words));
    require(!coder_decode(&coder, in[3].size - coder.position));
    reply(in[3].bytes, in[3].size);
    coder_destroy(&coder);
}

/* ---- The latest predictor. ---- */

static Coder predictor;

static void serve_predictor(Field *in) {
    release(predictor.data);
    coder_destroy(&predictor);
    require(!coder_configure(backend, &predictor, reader(in[0]), number(in[1])));
    predictor.data = zeros(predictor.length).bytes;
    reply("", 0);
}

static void serve_predict(Field *in) {
    (void)in;
    double probabilities[MAX_POOL_EXPERTS];
    predictor.backend->predict(predictor.pool, probabilities);
    reply(probabilities, predictor.info.experts * sizeof *probabilities);
}

static void serve_decision(Field *in) {
    reply_number(predictor.backend->decision(predictor.pool, number(in[0])));
}

static void serve_update(Field *in) {
    uint8_t *data = predictor.data;
    bool complete =
        predictor.backend->update(predictor.pool, number(in[0]), data, predictor.position);
    reply_number(complete ? data[predictor.position++] : -1);
}

static void serve_forecast(Field *in) {
    (void)in;
    Forecast next = {0, -1};
    if (predictor.backend->forecast) next = predictor.backend->forecast(predictor.pool);
    reply(&next, sizeof next);
}

/* ---- Transforms. ---- */

static void serve_bcj_gain(Field *in) { reply_number(bcj_gain(in[0].bytes, in[0].size)); }

static void serve_bcj_convert(Field *in) {
    bcj_convert(in[0].bytes, in[0].size, number(in[1]));
    reply(in[0].bytes, in[0].size);
}

static void serve_lz77_encode(Field *in) {
    size_t size = in[3].size;
    Status status =
        lz77_encode(in[0].bytes, in[0].size, number(in[1]), number(in[2]), in[3].bytes, &size);
    reply(in[3].bytes, status == OK ? size : 0);
}

static void serve_lz77_decode(Field *in) {
    Field output = in[3];
    require(!lz77_decode(in[0].bytes, in[0].size, number(in[1]), number(in[2]), output.bytes,
                            output.size));
    reply(output.bytes, output.size);
}

static void serve_rle_encode(Field *in) {
    require(in[1].size >= RUNS_ROOM(in[0].size));
    reply(in[1].bytes, rle_encode(in[0].bytes, in[0].size, in[1].bytes));
}

static void serve_rle_decode(Field *in) {
    require(!rle_decode(in[0].bytes, in[0].size, in[1].bytes, in[1].size));
    reply(in[1].bytes, in[1].size);
}

static void serve_residuals_convert(Field *in) {
    bool forward = in[0].bytes[0];
    Reader layout = {in[0].bytes + 1, in[0].size - 1, false};
    size_t size = in[3].size;
    require(!residuals_convert(layout, forward, in[1].bytes, in[1].size, in[2].bytes, in[2].size,
                             in[3].bytes, &size));
    reply(in[1 + forward].bytes, in[1 + forward].size);
    reply(in[3].bytes, size);
}

static void serve_bwt_encode(Field *in) {
    uint32_t indexes[MAX_BWT_INDEXES];
    require(!bwt_encode(in[0].bytes, in[0].size, indexes));
    reply(in[0].bytes, in[0].size);
    reply(indexes, bwt_index_count(in[0].size) * sizeof *indexes);
}

static void serve_bwt_decode(Field *in) {
    require(!bwt_decode(in[0].bytes, in[0].size, (uint32_t *)in[1].bytes));
    reply(in[0].bytes, in[0].size);
}

static void serve_bwt_index_count(Field *in) {
    reply_number((int64_t)bwt_index_count(number(in[0])));
}

static void serve_count_bytes(Field *in) {
    uint32_t counts[256];
    count_bytes(in[0].bytes, in[0].size, number(in[1]), counts);
    reply(counts, sizeof counts);
}

static void serve_looks_like_noise(Field *in) {
    bool noise;
    require(!looks_like_noise(in[0].bytes, in[0].size, &noise));
    reply_number(noise);
}

#include "deflate_driver.h"
#include "search_driver.h"
#include "scaled_driver.h"

uint8_t *call_class(uint64_t address, const char *name, const uint8_t *wire, size_t *size);

static void serve_class(Field *in) {
    size_t size;
    uint8_t *result = call_class(number(in[0]), (const char *)in[1].bytes, in[2].bytes, &size);
    reply(result, size);
    free(result);
}

/* ---- Requests. ---- */

#define SERVE(name) {#name, serve_##name}

static const struct {
    const char *name;
    void (*serve)(Field *in);
} functions[] = {
    SERVE(radix_find),        SERVE(radix_decode),      SERVE(radix_encode),
    SERVE(encode),            SERVE(decode),            SERVE(predictor),
    SERVE(predict),           SERVE(decision),          SERVE(update),
    SERVE(bcj_gain),          SERVE(bcj_convert),       SERVE(lz77_encode),
    SERVE(bwt_encode),        SERVE(lz77_decode),       SERVE(bwt_decode),
    SERVE(bwt_index_count),   SERVE(count_bytes),       SERVE(looks_like_noise),
    SERVE(rle_encode),        SERVE(rle_decode),        SERVE(forecast),
    SERVE(residuals_convert), SERVE(deflate_find),      SERVE(deflate_inflate),
    SERVE(deflate_describe),  SERVE(deflate_rebuild),   SERVE(png_unfilter),
    SERVE(png_filter),        SERVE(trial),             SERVE(focus),
    SERVE(cost),              SERVE(probe_distances),   SERVE(probe_chunks),
    SERVE(probe_shift),       SERVE(probe_cells),       SERVE(probe_estimate),
    SERVE(probe_marks),       SERVE(copy_index),        SERVE(find_copies),
    SERVE(pack_copies),       SERVE(unpack_copies),     SERVE(mask_code),
    SERVE(scaled_code),       SERVE(scaled_split),      SERVE(probe_fills),
    SERVE(probe_plane),       SERVE(probe_scale),       SERVE(probe_origin),
    SERVE(class),
    SERVE(probe_fields),
};

static void serve(Field name, Field *arguments) {
    for (size_t index = 0; index < sizeof functions / sizeof *functions; index++)
        if (!strcmp((const char *)name.bytes, functions[index].name)) {
            functions[index].serve(arguments);
            fflush(stdout);
            return;
        }
    require(false);
}

/* As some libraries do to a whole process when they are loaded. */
static void flush_denormals(void) {
#ifdef __x86_64__
    __builtin_ia32_ldmxcsr(__builtin_ia32_stmxcsr() | 0x8040);
#else
    __asm__ volatile("msr fpcr, %0" : : "r"((uint64_t)1 << 24));
#endif
    volatile float least = FLT_MIN;
    require(least / 2 == 0);
}

int main(int count, char **arguments) {
    require(count == 2 || count == 3);
    if (count == 3) flush_denormals();
    if (!(backend = find_backend(arguments[1]))) return CANNOT_RUN;
    for (;;) {
        Field name = receive(), in[ARGUMENTS];
        for (size_t index = 0; index < ARGUMENTS; index++) in[index] = receive();
        serve(name, in);
        release(name.bytes);
        for (size_t index = 0; index < ARGUMENTS; index++) release(in[index].bytes);
    }
}
