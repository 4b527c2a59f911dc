/* The kernel's decoders as fuzzing targets. FUZZ_TARGET in the environment picks one.
 *
 * An input is a few fields with a separator between them; seeds.py makes the first ones. Each
 * field and each output has an allocation of its own size, so that any overrun is seen. */
#include "fields.h"
#include "format/coder/coder.h"
#include "planner/copies/search.h"
#include "format/filters/filters.h"
#include "planner/planner.h"

#define SEPARATOR "\n--\n"
#define MAX_FIELDS 4
#define MAX_CODED 4096         /* bytes that a pool is asked for: more would only be slower */
#define SHORT 400              /* bytes, for the slower checks */
#define MAX_UNPACKED (1 << 18) /* bytes */
#define BWT_CONFIG 1          /* the first number of such a pool's plan */

/* ---- Targets. Each returns whether the kernel accepted its input. ---- */

static Status decode(const Backend *backend, const Field *input, Field output) {
    Coder coder = {0};
    Reader words = reader(input[3]);
    Status status = coder_create(backend, &coder, reader(input[1]), reader(input[2]), output.bytes,
                                 output.size, &words);
    if (status == OK) status = coder_decode(&coder, output.size - coder.position);
    coder_destroy(&coder);
    return status;
}

/* Whatever a stream decodes to comes back from the encoder. The BWT pool alone may refuse it:
 * wrong words can spell a repeat as a new byte, and so give a run that lacks its count. */
static void encode_again(const Backend *backend, const Field *input, Field data) {
    Coder coder = {0};
    Reader pool = reader(input[1]), switching = reader(input[2]);
    CHECK(coder_create(backend, &coder, pool, switching, data.bytes, data.size, NULL) == OK);
    Status status = coder_encode(&coder, data.size - coder.position, (Trace){0});
    if (status == BAD_DATA && number(input[1], 0) == BWT_CONFIG) {
        coder_destroy(&coder);
        return;
    }
    CHECK(status == OK);
    size_t size = coder_finish(&coder);
    Field words = copy((uint8_t *)coder.words, size), again = zeros(data.size);
    coder_destroy(&coder);
    CHECK(decode(backend, (Field[]){input[0], input[1], input[2], words}, again) == OK);
    CHECK(same(again, data));
    free(words.bytes);
    free(again.bytes);
}

/* Fields: length, pool, switching, words. The widest path must agree with the portable one. */
static bool fuzz_decoder(const Field *input) {
    size_t length = number(input[0], 0) % (MAX_CODED + 1);
    Field wide = zeros(length), portable = zeros(length);
    Status status = decode(find_backend(NULL), input, wide);
    CHECK(decode(find_backend("portable"), input, portable) == status);
    CHECK(same(wide, portable));
    if (status == OK && length && length <= SHORT) encode_again(find_backend(NULL), input, wide);
    free(wide.bytes);
    free(portable.bytes);
    return status == OK;
}

static void predict(const Backend *backend, Pool *pool, size_t experts, Field data) {
    Field seen = zeros(data.size), row = zeros(experts * sizeof(double));
    double *probabilities = (double *)row.bytes;
    for (size_t position = 0; position < data.size; position++) {
        bool complete = false;
        for (int decisions = 1; !complete; decisions++) {
            CHECK(decisions <= MAX_DECISIONS);
            backend->predict(pool, probabilities);
            for (size_t expert = 0; expert < experts; expert++)
                CHECK(probabilities[expert] > 0 && probabilities[expert] < 1);
            uint32_t bit = backend->decision(pool, data.bytes[position]);
            complete = backend->update(pool, bit, seen.bytes, position);
        }
    }
    free(seen.bytes);
    free(row.bytes);
}

/* Fields: pool, data. A pool that is accepted must give probabilities. */
static bool fuzz_pool_config(const Field *input) {
    Field data = {input[1].bytes, MIN(input[1].size, SHORT)};
    Coder coder = {0};
    Status status = coder_configure(find_backend(NULL), &coder, reader(input[0]), data.size);
    if (status == OK) {
        CHECK(coder.info.experts > 0 && coder.info.experts <= MAX_POOL_EXPERTS);
        CHECK(coder.info.chains > 0 && coder.info.chains <= MAX_CHAINS);
        predict(coder.backend, coder.pool, coder.info.experts, data);
    }
    coder_destroy(&coder);
    return status == OK;
}

/* Fields: switching, and a byte for each likelihood. The weights must stay a distribution. */
static bool fuzz_switching_config(const Field *input) {
    Switcher *switcher = NULL;
    if (switcher_create(&switcher, input[0].bytes, input[0].size) != OK) return false;
    size_t experts = switcher->experts;
    Field rows[] = {zeros(experts * sizeof(double)), zeros(experts * sizeof(double))};
    double *likelihoods = (double *)rows[0].bytes, *weights = (double *)rows[1].bytes;
    for (size_t start = 0; start + experts <= input[1].size; start += experts) {
        for (size_t expert = 0; expert < experts; expert++) {
            uint8_t loss = input[1].bytes[start + expert];
            likelihoods[expert] = loss == 255 ? 0 : __builtin_ldexp(1, -loss);
        }
        double bits, sum = 0;
        CHECK(find_backend(NULL)->run(switcher, likelihoods, 1, &bits, weights));
        for (size_t expert = 0; expert < experts; expert++) {
            CHECK(weights[expert] >= 0);
            sum += weights[expert];
        }
        CHECK(bits > -1e-4 && sum > 1 - 1e-4 && sum < 1 + 1e-4);
    }
    free(likelihoods);
    free(weights);
    release(switcher);
    return true;
}

/* Field: any bytes. Only one order of the suffixes leads back to them. */
static bool fuzz_bwt(const Field *input) {
    Field block = copy(input[0].bytes, input[0].size);
    Field indexes = zeros(4 * bwt_index_count(block.size));
    CHECK(bwt_encode(block.bytes, block.size, (uint32_t *)indexes.bytes) == OK);
    CHECK(bwt_decode(block.bytes, block.size, (uint32_t *)indexes.bytes) == OK);
    CHECK(same(block, input[0]));
    free(block.bytes);
    free(indexes.bytes);
    return true;
}

/* Fields: primary indexes, the BWT's bytes. */
static bool fuzz_inverse_bwt(const Field *input) {
    Field indexes = zeros(4 * bwt_index_count(input[1].size));
    memcpy(indexes.bytes, input[0].bytes, MIN(indexes.size, input[0].size));
    Status status = bwt_decode(input[1].bytes, input[1].size, (uint32_t *)indexes.bytes);
    free(indexes.bytes);
    return status == OK;
}

/* Fields: length, packed bytes. What unpacks, and what does not, must pack and come back. */
static bool fuzz_rle(const Field *input) {
    Field output = zeros(number(input[0], 0) % MAX_UNPACKED);
    Status status = rle_decode(input[1].bytes, input[1].size, output.bytes, output.size);
    Field data = status == OK ? output : input[1];
    Field packed = zeros(RUNS_ROOM(data.size)), again = zeros(data.size);
    packed.size = rle_encode(data.bytes, data.size, packed.bytes);
    CHECK(rle_decode(packed.bytes, packed.size, again.bytes, again.size) == OK);
    CHECK(same(again, data));
    free(output.bytes);
    free(packed.bytes);
    free(again.bytes);
    return status == OK;
}

/* Fields: length, escape and shortest repeat; packed bytes. What unpacks must pack again. */
static bool fuzz_lz77(const Field *input) {
    Field output = zeros(number(input[0], 0) % MAX_UNPACKED);
    uint8_t escape = (uint8_t)number(input[0], 1);
    uint32_t minimum = number(input[0], 2) % 4096 + 1;
    Status status =
        lz77_decode(input[1].bytes, input[1].size, escape, minimum, output.bytes, output.size);
    Field data = status == OK ? output : input[1];
    Field packed = zeros(data.size), again = zeros(data.size);
    if (lz77_encode(data.bytes, data.size, escape, minimum, packed.bytes, &packed.size) == OK) {
        CHECK(!lz77_decode(packed.bytes, packed.size, escape, minimum, again.bytes, again.size));
        CHECK(same(again, data));
    }
    free(output.bytes);
    free(packed.bytes);
    free(again.bytes);
    return status == OK;
}

/* Field: any bytes. The filter is one to one, and the tests that choose filters read it too. */
static bool fuzz_bcj(const Field *input) {
    Field data = copy(input[0].bytes, input[0].size);
    bcj_convert(data.bytes, data.size, false);
    bool changed = !same(data, input[0]), noise;
    bcj_gain(data.bytes, data.size);
    CHECK(looks_like_noise(data.bytes, data.size, &noise) == OK);
    bcj_convert(data.bytes, data.size, true);
    CHECK(same(data, input[0]));
    free(data.bytes);
    return changed;
}

/* Fields: a block's position, its length and its number of copies; their list. */
static bool fuzz_copy_list(const Field *input) {
    size_t start = number(input[0], 0), length = number(input[0], 1);
    size_t count = number(input[0], 2) % 256 + 1;
    Field copies = zeros(count * sizeof(Copy)), again = zeros(copies.size);
    Copy *list = (Copy *)copies.bytes;
    Status status = unpack_copies(input[1].bytes, input[1].size, start, length, list, count);
    if (status == OK) {
        for (size_t index = 0, end = 0; index < count; index++) {
            CHECK(list[index].destination >= end &&
                  list[index].source < start + list[index].destination);
            CHECK((end = list[index].destination + list[index].length) > list[index].destination);
            CHECK(end <= length);
        }
        Field packed = zeros(pack_copies(list, count, start, NULL));
        CHECK(pack_copies(list, count, start, packed.bytes) == packed.size);
        CHECK(!unpack_copies(packed.bytes, packed.size, start, length, (Copy *)again.bytes, count));
        CHECK(same(again, copies));
        free(packed.bytes);
    }
    free(copies.bytes);
    free(again.bytes);
    return status == OK;
}

#include "deflate_targets.h"
#include "planned_targets.h"
#include "scaled_targets.h"

bool fuzz_columns(const Field *input);
bool fuzz_softmax(const Field *input);

/* ---- libFuzzer's entry points, which mutate.c calls too. ---- */

static const struct {
    const char *name;
    bool (*run)(const Field *input);
} targets[] = {
    {"context-pool", fuzz_decoder},
    {"bwt-pool", fuzz_decoder},
    {"pool-config", fuzz_pool_config},
    {"switching-config", fuzz_switching_config},
    {"inverse-bwt", fuzz_inverse_bwt},
    {"lz77", fuzz_lz77},
    {"rle", fuzz_rle},
    {"bcj", fuzz_bcj},
    {"copy-list", fuzz_copy_list},
    {"bwt", fuzz_bwt},
    {"planned-pool", fuzz_decoder},
    {"numbers", fuzz_numbers},
    {"probes", fuzz_probes},
    {"trial", fuzz_trial},
    {"inflate", fuzz_inflate},
    {"rebuild", fuzz_rebuild},
    {"scaled", fuzz_scaled},
    {"columns", fuzz_columns},
    {"softmax", fuzz_softmax},
};

/* A planned pool is told the sizes of its tables. Larger ones would only be slower. */
const char *__asan_default_options(void) {
    return "allocator_may_return_null=1:max_allocation_size_mb=80";
}

static bool (*run)(const Field *input);
static size_t inputs, accepted;

/* A run in which nothing is accepted has tested only the first checks. */
static void summarise(void) {
    printf("%s: %zu inputs, %zu accepted\n", getenv("FUZZ_TARGET"), inputs, accepted);
    fflush(stdout);
    CHECK(accepted > 0 || inputs == 1);
}

int LLVMFuzzerInitialize(int *count, char ***arguments) {
    (void)count, (void)arguments;
    const char *name = getenv("FUZZ_TARGET");
    for (size_t index = 0; name && index < sizeof targets / sizeof *targets; index++)
        if (!strcmp(name, targets[index].name)) run = targets[index].run;
    CHECK(run);
    return atexit(summarise);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    Field input[MAX_FIELDS];
    const size_t gap = strlen(SEPARATOR);
    for (size_t index = 0, start = 0; index < MAX_FIELDS; index++) {
        size_t end = start;
        while (end + gap <= size && memcmp(data + end, SEPARATOR, gap)) end++;
        if (end + gap > size) end = size;
        input[index] = copy(data + start, end - start);
        start = MIN(end + gap, size);
    }
    inputs++;
    accepted += run(input);
    for (size_t index = 0; index < MAX_FIELDS; index++) free(input[index].bytes);
    return 0;
}
