/* A value as a few 16-way steps, compiled once for each backend.
 *
 * The first step names a candidate, a bin of residuals, or a tail. A tail is more bins, each twice
 * as wide as the last (an exponential Golomb code). The place within a bin follows in nibbles, of
 * which only the first few are modelled. With RUNS, a run of expected values is just its length. */
#pragma once

#include "format/records/step.h"

enum { FIRST_STAGE, SECOND_STAGE, LATER_STAGE, RUN_STAGE };
#define RUN_NODE 17 /* in place of 1 + a first symbol */
#define RUN_NIBBLES 2
#define SHORT_RUN 3 /* one that is not worth a loop of its own */

/* Code `offset`: below 2^`bits`, or in a `tail` whose first bin is as wide. */
INLINE uint64_t code_offset(ValueCoder *coder, Stepper *self, ValueForm form, uint64_t node,
                            uint32_t bits, bool tail, uint64_t offset) {
    bool run = node == RUN_NODE;
    uint32_t stage = run ? RUN_STAGE : SECOND_STAGE;
    uint32_t nibbles = run ? RUN_NIBBLES : coder->plan.nibbles;
    uint64_t start = 0; /* of the bin that `offset` is known to lie in */
    while (tail || (bits && nibbles)) {
        uint32_t symbol = 0, size = MIN(bits, 4);
        if (!form.decoding)
            /* not decoding: the encoder's */
            symbol = tail ? MIN(bits_in(((offset - start) >> bits) + 1) - 1, 15)
                          : (uint32_t)((offset - start) >> (bits - size));
        symbol = code_symbol(coder, self, form, stage, node, symbol);
        node = node * 17 + symbol + 1;
        stage = run ? RUN_STAGE : LATER_STAGE;
        if (tail) {
            start += (((uint64_t)1 << symbol) - 1) << bits;
            bits += symbol;
            tail = symbol == 15;
            if (UNLIKELY(bits > 63)) {
                coder->status = BAD_DATA;
                return 0;
            }
        } else {
            if (form.decoding && UNLIKELY(symbol >> size)) coder->status = BAD_DATA;
            bits -= size;
            start += (uint64_t)symbol << bits;
            nibbles--;
        }
    }
    return bits ? start + code_raw(coder, self, form, offset - start, bits) : start;
}

/* Odd experts know the length of the run before. */
INLINE uint64_t code_length(ValueCoder *coder, Stepper *self, ValueForm form, uint64_t length) {
    EACH_EXPERT(form.experts)
        self->hashes[expert] = (expert + 1) * HASH_SALT + expert % 2 * coder->last_run * HASH_OWN_0;
    return coder->last_run = code_offset(coder, self, form, RUN_NODE, 0, true, length);
}

/* The planner gives runs two experts, so all other forms share this. */
static __attribute__((noinline)) uint64_t code_any_length(ValueCoder *coder, Stepper *self,
                                                          bool decoding, uint64_t length) {
    return code_length(coder, self, (ValueForm){coder->plan.experts, decoding, false}, length);
}

/* Code `value`, or decode it. `*first` gets its first symbol. */
INLINE uint64_t code_value(ValueCoder *coder, Stepper *self, ValueForm form, uint64_t value,
                           uint32_t *first) {
    const ValuePlan *plan = &coder->plan;
    const Predictor *predictor = &coder->predictor;
    uint64_t base = predictor->own[BASE];
    uint32_t symbol = 0, low_tail = plan->low_tail;
    if (!form.decoding && (symbol = guessed_symbol(predictor, plan, value)) == low_tail) {
        /* not decoding from here: the encoder's */
        uint64_t rank = value - base - plan->lowest;
        uint32_t bin = 0;
        for (uint32_t step = 8; step; step /= 2) bin += rank >= plan->edges[bin + step] ? step : 0;
        symbol += rank >> 63 ? 0 : bin >= plan->bins ? 1 : 2 + bin;
    }
    *first = symbol = code_symbol(coder, self, form, FIRST_STAGE, 0, symbol);
    if (symbol < low_tail)
        return symbol < plan->candidates ? predictor->candidates[symbol] : predictor->newcomer;

    const Bin *bin = &plan->by_symbol[symbol];
    uint64_t start = base + bin->start;
    if (bin->kind == ONE_RESIDUAL) return form.decoding ? start : value;
    if (UNLIKELY(bin->kind == NO_BIN)) coder->status = BAD_DATA;
    uint64_t offset = code_offset(coder, self, form, 1 + symbol, bin->bits, bin->kind == TAIL,
                                  (value - start) ^ bin->flip);
    return form.decoding ? start + (offset ^ bin->flip) : value;
}

/* Whether the value at hand belongs to a run. Runs are coded before the value that ends them. */
INLINE bool code_runs(ValueCoder *coder, Stepper *self, ValueForm form, bool expected) {
    size_t left = coder->plan.column->count - self->index;
    coder->run += !form.decoding && expected;
    if (form.decoding ? !coder->run : !expected || left == 1) {
        uint64_t length;
        if (form.plain && form.experts == 2) {
            /* not decoding: in a build without EHZ_SHAPES. It only inlines the call below */
            length = code_length(coder, self, form, coder->run);
        } else {
            Stepper copy = *self; /* so that the original need never be in memory */
            length = code_any_length(coder, &copy, form.decoding, coder->run);
            *self = copy;
        }
        if (form.decoding && length > left) coder->status = BAD_DATA;
        coder->run = form.decoding ? MIN(length, left) + 1 : 0;
    }
    return form.decoding ? --coder->run > 0 : expected;
}

/* Go through the rest of a run in a loop of its own, if only the estimate makes its values. The
 * column's last value is left to the general loop. Returns the place in the batch after the run. */
static __attribute__((noinline)) size_t skip_run(ValueCoder *coder, size_t first, size_t at,
                                                 size_t count, bool decoding) {
    const ValuePlan *plan = &coder->plan;
    const Column column = *plan->column;
    Predictor self = coder->predictor; /* a copy, so that it can be in registers */
    const uint64_t on_last = plan->on_last, on_second_last = plan->on_second_last;
    const uint64_t from_newcomer = plan->flags & FROM_NEWCOMER ? UINT64_MAX : 0;
    const uint32_t shift = plan->shift, needs = plan->needs;
    const bool steady = !plan->term_count && !from_newcomer && !(needs & HISTORY);
    size_t start = at, end = MIN(count, column.count - 1 - first);
    if (decoding) end = (size_t)MIN(end, at + coder->run - 1);
    for (; at < end; at++) {
        uint64_t sum = coder->batch.estimate[at] + on_last * self.own[LAST_VALUE] +
                       on_second_last * self.own[SECOND_LAST_VALUE];
        uint64_t value = (uint64_t)((int64_t)sum >> shift) + (self.newcomer & from_newcomer);
        if (decoding ? value > column.most : value != value_at(&column, first + at)) break;
        if (decoding) append_value(&column, first + at, value);
        bool settled = steady && value == self.own[LAST_VALUE] &&
                       value == self.own[SECOND_LAST_VALUE];
        remember_value(&self, needs, value);
        if (!settled) continue;
        /* Nothing that the estimate knows has changed, so the rest of the run is this value. */
        if (!decoding) end = end_of_run(&column, first + at, first + end) - first;
        while (decoding && ++at < end) append_value(&column, first + at, value);
        at = end;
        break;
    }
    memset(column.symbols + first + start, SYMBOLS, at - start);
    coder->run += decoding ? -(uint64_t)(at - start) : at - start;
    coder->predictor = self;
    return at;
}

INLINE void code_batch(ValueCoder *coder, size_t first, size_t count, ValueForm form) {
    const ValuePlan *plan = &coder->plan;
    Predictor *predictor = &coder->predictor;
    const Column *column = plan->column;
    Stepper self = {.encoder = coder->encoder, .decoder = coder->decoder, .clock = coder->clock};
    for (size_t at = 0; at < count; at++) {
        size_t index = self.index = first + at;
        predict_value(predictor, plan, &coder->batch, index, at);
        uint64_t value = form.decoding ? 0 : value_at(column, index);
        uint32_t symbol = SYMBOLS;
        if (plan->flags & RUNS &&
            code_runs(coder, &self, form, value == expected_value(predictor, plan))) {
            value = expected_value(predictor, plan);
        } else {
            complete_features(predictor, plan, index);
            EACH_EXPERT(form.experts) {
                uint64_t hash = coder->batch.hashes[MAX_CANDIDATES + expert][at];
                if (plan->needs & NEEDS_OWN << expert)
                    hash = context_hash(predictor, &plan->contexts[MAX_CANDIDATES + expert], hash);
                self.hashes[expert] = hash;
            }
            value = code_value(coder, &self, form, value, &symbol);
            learn_symbol(predictor, plan, value, symbol);
        }
        if (form.decoding) {
            if (UNLIKELY(value > column->most)) coder->status = BAD_DATA;
            append_value(column, index, value);
        }
        column->symbols[index] = (uint8_t)symbol;
        learn_value(predictor, plan, value);
        if (symbol == SYMBOLS && coder->run > SHORT_RUN && !plan->candidates && plan->lag == 1)
            at = skip_run(coder, first, at + 1, count, form.decoding) - 1;
    }
    if (form.decoding) coder->decoder = self.decoder;
    else coder->encoder = self.encoder; /* not decoding: the encoder's */
    coder->rounds += self.clock - coder->clock;
    coder->clock = self.clock;
}

static __attribute__((noinline)) void code_any(ValueCoder *coder, size_t first, size_t count,
                                               bool decoding) {
    code_batch(coder, first, count, (ValueForm){coder->plan.experts, decoding, false});
}

/* The vector backend has a loop for each number of experts, which changes only its speed. */
INLINE void code_by_form(ValueCoder *coder, size_t first, size_t count, bool decoding) {
#if defined(WITH_AVX2) && (!defined(EHZ_SHAPES) || EHZ_SHAPES)
#define CASE(experts) \
    case experts: code_batch(coder, first, count, (ValueForm){experts, decoding, true}); return;
    if (!coder->switching && !coder->trace)
        switch (coder->plan.experts) { CASE(1) CASE(2) CASE(3) CASE(4) CASE(5) CASE(6) }
#endif
    code_any(coder, first, count, decoding);
}

/* not decoding: the encoder's */
static void encode_values(ValueCoder *coder, size_t first, size_t count) {
    code_by_form(coder, first, count, false);
}

static void decode_values(ValueCoder *coder, size_t first, size_t count) {
    code_by_form(coder, first, count, true);
}
