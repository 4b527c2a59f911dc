/* Trials with the real coder, and a quick stand-in for one more expert. */
#include "planner/records/sample.h"

#include <stdlib.h>

Status sample_focus(Sample *self, size_t column, size_t slices, size_t size) {
    self->slices = 0;
    if (column >= self->table->count || !slices || slices > MAX_SLICES || !size) return BAD_CONFIG;
    const Column *own = self->table->columns[column];
    if (!own->width || !own->filled || size > own->count / slices) return BAD_CONFIG;
    if (!self->coder && !(self->coder = value_coder_create(NULL))) return NO_MEMORY;
    self->column = column;
    self->slices = slices;
    self->size = size;
    self->remembered = false;
    uint64_t newcomer = 0;
    for (size_t slice = 0, index = 0; slice < slices; slice++) {
        size_t turn = slice / 2 + (slice % 2 ? 0 : slices / 2);
        for (size_t end = own->kind == TEMPLATES ? slice_start(self, turn) : 0; index < end;
             index++)
            newcomer = MAX(newcomer, value_at(own, index) + 1);
        self->newcomers[turn] = newcomer;
    }
    return OK;
}

static void forget(Sample *self) {
    free(self->own);
    free(self->outcomes);
    free(self->counts);
    free(self->inverses);
    self->own = self->outcomes = self->counts = NULL;
    self->inverses = NULL;
    self->room = 0;
}

void sample_destroy(Sample *self) {
    value_coder_destroy(self->coder);
    forget(self);
}

/* A sum over the column, given those of the two passes. */
static double extrapolated(const Sample *self, const double passes[2]) {
    double half = (double)(self->slices * self->size) / 2;
    if (self->slices == 1) return passes[1] * (double)sampled(self)->count / (2 * half);
    return passes[0] + passes[1] * ((double)sampled(self)->count / half - 1);
}

void enter_slice(const Sample *self, size_t slice) {
    Predictor *predictor = &self->coder->predictor;
    const Column *column = sampled(self);
    size_t first = slice_start(self, slice), lag = self->coder->plan.lag;
    predictor->newcomer = self->newcomers[slice];
    predictor->own[LAST_VALUE] = first ? value_at(column, first - 1) : 0;
    predictor->own[SECOND_LAST_VALUE] = first > 1 ? value_at(column, first - 2) : 0;
    predictor->own[LAGGED_VALUE] = lag > 1 && first > lag ? value_at(column, first - lag - 1) : 0;
}

INLINE uint32_t count_bits(size_t values) { return bits_in(values) + 1; }

static bool make_memory(Sample *self) {
    size_t values = self->slices * self->size;
    if (values <= self->room) return true;
    forget(self);
    self->own = malloc(OWN_FEATURES * values * sizeof(uint32_t));
    self->outcomes = malloc(values * sizeof(uint32_t));
    self->inverses = malloc(values * sizeof(float));
    self->counts = malloc(2 * sizeof(uint32_t) << count_bits(values));
    self->room = self->own && self->outcomes && self->inverses && self->counts ? values : 0;
    return self->room;
}

/* Code one batch, and keep each value's symbols and their probability. */
static void remember_rounds(Sample *self, const ValueBackend *backend, size_t first, size_t count,
                            size_t place, Round *trace) {
    ValueCoder *coder = self->coder;
    coder->trace = trace;
    value_coder_run(coder, backend, first, count);
    for (size_t at = 0; at < count; at++) {
        self->outcomes[place + at] = 0;
        self->inverses[place + at] = 1;
    }
    for (; trace < coder->trace; trace++) {
        size_t at = place + trace->index - first;
        self->outcomes[at] = self->outcomes[at] * 17 + trace->symbol + 1;
        self->inverses[at] = MIN(self->inverses[at] / trace->probability, 1e12f);
    }
    coder->trace = NULL;
}

static Status remember_features(Sample *self) {
    ValueCoder *coder = self->coder;
    const ValuePlan *plan = &coder->plan;
    Predictor *predictor = &coder->predictor;
    Status status = value_coder_begin(coder, (Reader){0});
    coder->plan.needs |= EVERY_FEATURE;
    size_t place = 0, values = self->slices * self->size;
    for (size_t slice = 0; status == OK && slice < self->slices; slice++) {
        enter_slice(self, slice);
        EACH_BATCH(self, slice) {
            gather_batch(plan, first, count, &coder->batch);
            for (size_t at = 0; at < count; at++, place++) {
                predict_value(predictor, plan, &coder->batch, first + at, at);
                complete_features(predictor, plan, first + at);
                for (size_t feature = 0; feature < OWN_FEATURES; feature++)
                    self->own[feature * values + place] =
                        (uint32_t)(predictor->own[feature] ^ predictor->own[feature] >> 32);
                uint64_t value = value_at(plan->column, first + at);
                learn_symbol(predictor, plan, value, plan->column->symbols[first + at]);
                learn_value(predictor, plan, value);
            }
        }
    }
    self->remembered = status == OK;
    return status;
}

static double bits_written(const ValueCoder *coder) {
    return 32 * (double)(coder->encoder.next - coder->words) +
           codelength((double)coder->encoder.range * 0x1p-64);
}

Status sample_trial(Sample *self, const ValueBackend *backend, bool remember, ValueTrial *result) {
    ValueCoder *coder = self->coder;
    Round *trace = remember ? malloc(BATCH * MOST_ROUNDS_A_VALUE * sizeof *trace) : NULL;
    Status status = remember && !(trace && make_memory(self)) ? NO_MEMORY
                                                            : value_coder_begin(coder, (Reader){0});
    double bits[2] = {0}, rounds[2] = {0};
    for (size_t slice = 0, place = 0; status == OK && slice < self->slices; slice++) {
        enter_slice(self, slice);
        coder->encoder = encoder_start(coder->words);
        coder->rounds = 0;
        EACH_BATCH(self, slice) {
            if (remember) remember_rounds(self, backend, first, count, place, trace);
            else value_coder_run(coder, backend, first, count);
            place += count;
        }
        bits[pass_of(self, slice)] += bits_written(coder);
        rounds[pass_of(self, slice)] += (double)coder->rounds;
        status = coder->status;
    }
    free(trace);
    *result = (ValueTrial){extrapolated(self, bits), extrapolated(self, rounds), coder->fresh};
    return status == OK && remember ? remember_features(self) : status;
}

/* ---- The screen: counts of whole outcomes by context, mixed with the remembered prediction ----
 */

typedef float Floats __attribute__((vector_size(16)));
typedef int32_t Exponents __attribute__((vector_size(16)));

/* Count a visit, and return those before it. The top of an entry checks the hash. */
INLINE uint32_t visit(uint32_t *counts, uint64_t hash, uint32_t shift) {
    uint32_t *entry = counts + (hash >> shift), check = (uint32_t)(hash >> 8) & 0xFFF00000;
    uint32_t before = (*entry ^ check) & -(uint32_t)((*entry ^ check) < 1 << 20);
    *entry = check + before + 1;
    return before;
}

Screening sample_screen(Sample *self, const ValueContext *context) {
    const Floats priors = {0.7f, 1.5f, 6, 24}, shares = {0.9f, 0.25f, 0.7f, 0.4f};
    static const uint32_t inertias[4] = {0, 2, 4, 6};
    size_t values = self->slices * self->size, place = 0;
    uint32_t bits = count_bits(values), *cells = self->counts + ((size_t)1 << bits);
    memset(self->counts, 0, 2 * sizeof(uint32_t) << bits);
    const uint32_t *one = self->own + context->own[0] * values;
    const uint32_t *other = self->own + context->own[1] * values;
    double passes[4][2] = {{0}}, gains[4];
    uint32_t contexts = 0;
    for (size_t slice = 0; slice < self->slices; slice++) {
        Floats product = {1, 1, 1, 1}; /* of the ratios of the probabilities, less its exponents */
        Exponents exponents = {0};
        EACH_BATCH(self, slice) {
            uint64_t hashes[BATCH];
            gather_context(context, sampled(self), first, count, hashes);
            for (size_t at = 0; at < count; at++, place++) {
                uint64_t hash = hashes[at] + one[place] * HASH_OWN_0 + other[place] * HASH_OWN_1;
                uint32_t seen = visit(self->counts, hash, 64 - bits);
                uint32_t same = visit(cells, hash + self->outcomes[place] * HASH_NODE, 64 - bits);
                contexts += !seen;
                float odds = (float)(int32_t)MIN(same, seen) * self->inverses[place];
                product *=
                    (1 - shares) + shares * (odds + priors) / ((float)(int32_t)seen + priors);
                exponents += ((Exponents)product >> 23) - 127;
                product = (Floats)(((Exponents)product & 0x7FFFFF) | 127 << 23);
            }
        }
        for (size_t lane = 0; lane < 4; lane++)
            passes[lane][pass_of(self, slice)] += (double)exponents[lane] + product[lane] - 1;
    }
    for (size_t lane = 0; lane < 4; lane++) gains[lane] = extrapolated(self, passes[lane]);
    size_t best = 0;
    for (size_t lane = 1; lane < 4; lane++) best = gains[lane] > gains[best] ? lane : best;
    return (Screening){gains[best], inertias[best], contexts};
}
