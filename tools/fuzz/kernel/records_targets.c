/* The target for streams of records, for targets.c. It is compiled apart, since its names clash
 * with deflate's. It reads the list of columns as records.py does, but has only one more text. */
#include "fields.h"
#include "format/records/value_coder.h"
#include "system.h"

#define MAX_RECORD_BYTES (1 << 15)

typedef struct {
    const ValueBackend *backend;
    size_t length, records;
    Reader listing, text;
    uint32_t model; /* 0 for Soft-Bayes, or else 1 + a Redraw */
    Reader source;  /* for encoding: what the values are made of */
} RecordsJob;

/* Two bands over so many experts, one of which never switches. */
static Field model_config(uint32_t model, uint32_t experts) {
    if (!model) return zeros(0);
    uint32_t counts[] = {experts, 2, CONSTANT, model - 1, false};
    double reals[1 + MAX_VALUE_EXPERTS + 4] = {0.01};
    for (uint32_t expert = 0; expert < experts; expert++) reals[1 + expert] = 1.0 / experts;
    memcpy(reals + 1 + experts, (double[]){0.5, 0.1, 0.5, 0}, 4 * sizeof(double));
    Field config = zeros(sizeof counts + (5 + experts) * sizeof(double));
    memcpy(config.bytes, counts, sizeof counts);
    memcpy(config.bytes + sizeof counts, reals, config.size - sizeof counts);
    return config;
}

/* Each byte of the source takes one step from the value before: mostly none, or a small one. */
static void invent_values(Column *column, Reader source) {
    uint64_t value = 0;
    for (size_t index = 0; source.left && index < column->count; index++) {
        uint64_t byte = source.next[(index + column->most) % source.left];
        value += byte < 128 ? 0 : byte < 224 ? byte % 8 - 3 : byte * GOLDEN >> 2 * (byte % 32);
        value = value > column->most ? value % (column->most + 1) : value;
        store_value(column->values, column->width, index, value);
    }
}

static Status code_column(RecordsJob *job, Table *table, ValueCoder *coder) {
    Reader *listing = &job->listing;
    size_t number = table->count;
    Column shape = {.kind = (ColumnKind)read_varint(listing, STRINGS)};
    size_t parent = number - read_varint(listing, number);
    size_t slot = read_varint(listing, MAX_TABLE_COLUMNS);
    shape.most = read_varint(listing, shape.kind == STRINGS ? 0 : UINT64_MAX);
    shape.origin = read_varint(listing, UINT64_MAX);
    shape.terminator = (uint8_t)(shape.unit = read_varint(listing, UINT64_MAX));
    size_t size = read_varint(listing, listing->left);
    if (listing->overrun || size > listing->left) return BAD_DATA;
    Status status = table_add(table, parent, slot, &shape, &job->text);
    if (status != OK || shape.kind == STRINGS) return status;
    Column *column = table->columns[number];
    if (!shape.most) return table_fill(table, column);

    Field packed = zeros(size);
    read_bytes(listing, packed.bytes, size);
    Reader plan = reader(packed);
    status = read_value_plan(&coder->plan, table, number, &plan);
    free(packed.bytes);
    if (status != OK) return status;
    Field config = model_config(job->model, coder->plan.experts);
    CHECK(value_coder_begin(coder, reader(config)) == OK);
    free(config.bytes);
    if (coder->words) invent_values(column, job->source);
    status = value_coder_run(coder, job->backend, 0, column->count);
    CHECK(status == OK || !coder->words); /* a plan that is accepted codes any values */
    return status == OK ? table_fill(table, column) : status;
}

typedef struct {
    Status coded, joined;
    uint64_t digest; /* of the values and symbols, as far as they are sound */
    Field output, words;
} Outcome;

/* Decode `words`, or without them encode. */
static Outcome code_records(RecordsJob job, const Reader *words) {
    Table table;
    ValueCoder *coder = value_coder_create(words);
    CHECK(coder);
    Outcome result = {.coded = table_create(&table, job.length, job.records), .joined = BAD_DATA};
    while (result.coded == OK && job.listing.left) result.coded = code_column(&job, &table, coder);
    for (size_t number = 0; number < table.count; number++) {
        const Column *own = table.columns[number];
        for (size_t at = 0; own->filled && own->width && at < own->count; at++)
            result.digest = (result.digest + value_at(own, at)) * GOLDEN + own->symbols[at];
    }
    result.output = zeros(job.length + JOIN_SLACK);
    if (result.coded == OK) result.joined = table_join(&table, &job.text, 1, result.output.bytes);
    if (!words) encoder_finish(&coder->encoder);
    result.words = words ? zeros(0)
                         : copy((uint8_t *)coder->words, 4 * (coder->encoder.next - coder->words));
    value_coder_destroy(coder);
    table_destroy(&table);
    return result;
}

static void check_alike(Outcome one, Outcome other) {
    CHECK(one.coded == other.coded && one.joined == other.joined && one.digest == other.digest);
    CHECK(one.joined != OK ||
          !memcmp(one.output.bytes, other.output.bytes, one.output.size - JOIN_SLACK));
    free(one.output.bytes), free(one.words.bytes);
    free(other.output.bytes), free(other.words.bytes);
}

/* Fields: length, records, model and mode; the list of columns; the text; words. The backends must
 * agree on the words. Since wrong words seldom get far, an odd mode takes them for the columns'
 * values, which one backend encodes and the other must decode. */
bool fuzz_columns(const Field *input) {
    const ValueBackend *backends[] = {&portable_values, &portable_values};
    uint32_t mode = number(input[0], 3);
#ifdef __x86_64__
    if (has_avx2()) backends[mode / 2 % 2] = &avx2_values;
#endif
    RecordsJob job = {.backend = backends[0],
                      .length = number(input[0], 0) % MAX_RECORD_BYTES,
                      .records = number(input[0], 1),
                      .listing = reader(input[1]),
                      .text = reader(input[2]),
                      .model = number(input[0], 2) % (1 + REDRAWS),
                      .source = reader(input[3])};
    Outcome first = code_records(job, mode % 2 ? NULL : &job.source);
    Reader words = mode % 2 ? reader(first.words) : job.source;
    job.backend = backends[1];
    check_alike(first, code_records(job, &words));
    return first.joined == OK;
}
