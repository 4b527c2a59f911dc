/* Reading a column's plan, and gathering what other columns say about its values.
 *
 * That part of a prediction does not wait on the decoder, so it is done in batches. */
#include "format/records/plan.h"

static const uint64_t HASH_FEATURE[CONTEXT_FEATURES] = {0xE7037ED1A0B428DB, 0x8EBC6AF09C88C6E3,
                                                        0x589965CC75374CC3};

INLINE uint32_t read_small(Reader *reader, uint32_t most) {
    return (uint32_t)read_varint(reader, most);
}

INLINE uint64_t read_signed(Reader *reader) {
    uint64_t value = read_varint(reader, UINT64_MAX);
    return value >> 1 ^ -(value & 1);
}

void read_column_feature(ColumnFeature *feature, const Table *table, size_t column,
                         Reader *reader) {
    size_t back = (size_t)read_varint(reader, column);
    const Column *own = table->columns[column], *source = table->columns[column - back];
    *feature = (ColumnFeature){.source = source, .kind = read_small(reader, FEATURE_KINDS - 1)};
    reader->overrun |= feature->kind == ORDINAL ? back > 0 : !back || !source->width;
    feature->aligned = source->count == own->count &&
                       (source->records == own->records ||
                        !memcmp(source->records, own->records, own->count * sizeof(uint32_t)));
}

void read_value_context(ValueContext *context, const Table *table, size_t column, Reader *reader) {
    uint32_t own = read_small(reader, 255);
    *context = (ValueContext){.own = {own & 15, own >> 4}, .salt = 1};
    context->count = read_small(reader, CONTEXT_FEATURES);
    reader->overrun |= MAX(context->own[0], context->own[1]) >= OWN_FEATURES;
    for (uint32_t index = 0; index < context->count; index++)
        read_column_feature(&context->features[index], table, column, reader);
}

static void read_estimate(ValuePlan *plan, const Table *table, size_t column, Reader *reader) {
    plan->shift = read_small(reader, 63);
    plan->constant = read_signed(reader);
    plan->on_last = read_signed(reader);
    plan->on_second_last = read_signed(reader);
    plan->on_lagged = read_signed(reader);
    plan->on_before_lagged = read_signed(reader);
    reader->overrun |= plan->lag == 1 && (plan->on_lagged || plan->on_before_lagged);
    if (plan->on_last || plan->on_second_last || plan->lag > 1 || plan->flags & FROM_NEWCOMER)
        plan->needs |= NEEDS_PAST;
    plan->term_count = read_small(reader, MAX_TERMS);
    for (uint32_t term = 0; term < plan->term_count; term++) {
        read_column_feature(&plan->terms[term], table, column, reader);
        plan->coefficients[term] = read_signed(reader);
    }
}

static void read_bins(ValuePlan *plan, Reader *reader) {
    plan->low_tail = plan->candidates + (plan->flags & NEWCOMER ? 1 : 0);
    plan->lowest = read_signed(reader);
    plan->bins = read_small(reader, SYMBOLS - 2 - plan->low_tail);
    reader->overrun |= !plan->bins;
    Bin *tails = &plan->by_symbol[plan->low_tail], *bins = tails + 2;
    for (uint32_t bin = 0; bin < plan->bins; bin++) {
        uint32_t bits = read_small(reader, 59);
        bins[bin] = (Bin){plan->lowest + plan->edges[bin], 0, bits, bits ? BIN : ONE_RESIDUAL};
        plan->edges[bin + 1] = plan->edges[bin] + ((uint64_t)1 << bits);
    }
    /* The tails start as wide as the bins beside them. */
    tails[0] = (Bin){plan->lowest, UINT64_MAX, bins[0].bits, TAIL};
    tails[1] = (Bin){plan->lowest + plan->edges[plan->bins], 0, tails[1 + plan->bins].bits, TAIL};
    for (Bin *bin = bins + plan->bins; bin < plan->by_symbol + SYMBOLS; bin++) bin->kind = NO_BIN;
    for (uint32_t bin = plan->bins + 1; bin < SYMBOLS; bin++) plan->edges[bin] = UINT64_MAX;
}

/* Whether the plan has that feature of the column's past, by the time that a context needs it. */
static bool has_feature(const ValuePlan *plan, uint32_t own, bool for_candidate) {
    if (for_candidate && own >= BASE) return false;
    if (own == LAGGED_VALUE || own == LAGGED_SYMBOL) return plan->lag > 1;
    return plan->candidates || (own != CONFIDENCE && own != CANDIDATE);
}

Status read_value_plan(ValuePlan *plan, const Table *table, size_t column, Reader *reader) {
    if (column >= table->count || !table->columns[column]->width) return BAD_CONFIG;
    *plan = (ValuePlan){.column = table->columns[column]};
    /* Clearing the tables must not take longer than the values do. */
    uint32_t most_bits = MIN(bits_in(plan->column->count) + 4, MAX_TABLE_BITS);
    plan->experts = read_small(reader, MAX_VALUE_EXPERTS);
    plan->candidates = read_small(reader, MAX_CANDIDATES);
    plan->flags = read_small(reader, PLAN_FLAGS);
    plan->table_bits = read_small(reader, most_bits);
    plan->candidate_bits = read_small(reader, most_bits);
    plan->nibbles = read_small(reader, 15);
    plan->lag = (size_t)read_varint(reader, plan->column->count - 1) + 1;
    read_estimate(plan, table, column, reader);
    read_bins(plan, reader);
    for (uint32_t index = 0; index < plan->candidates + plan->experts; index++) {
        bool candidate = index < plan->candidates;
        uint32_t expert = index - plan->candidates;
        ValueContext *context = &plan->contexts[candidate ? index : MAX_CANDIDATES + expert];
        read_value_context(context, table, column, reader);
        context->salt = index + 1;
        plan->needs |= 1u << context->own[0] | 1u << context->own[1];
        reader->overrun |= !has_feature(plan, context->own[0], candidate) ||
                           !has_feature(plan, context->own[1], candidate);
        if (candidate) continue;
        if (context->own[0] || context->own[1]) plan->needs |= NEEDS_OWN << expert;
        uint32_t learning = read_small(reader, 127);
        context->inertia = 1u << (learning >> 4);
        context->limit = (2u << (learning & 15)) - 1;
        reader->overrun |= context->limit > MAX_COUNT;
    }
    bool sound = plan->experts && (plan->candidates || !(plan->flags & RELATIVE));
    return sound && read_exactly(reader) ? OK : BAD_CONFIG;
}

/* How many of the source's values lie in the records below `record`. At least `known` do. The
 * search gallops, so a short column pays little for a long source. */
static size_t count_below(const Column *source, size_t known, uint64_t record) {
    /* Most often, just one more has come. */
    const uint32_t *next = source->records + known;
    if (known + 2 <= source->count && next[1] >= record) return known + (next[0] < record);
    size_t step = 1;
    for (; known + step <= source->count && source->records[known + step - 1] < record; step *= 2)
        known += step;
    while (step /= 2)
        if (known + step <= source->count && source->records[known + step - 1] < record)
            known += step;
    return known;
}

/* `seen` of the source's values have come. Those before the first count as 0. */
INLINE uint64_t feature_after(const Column *source, uint32_t kind, size_t seen) {
    if (kind == SYMBOL) return seen ? source->symbols[seen - 1] : 0;
    if (kind == VALUE_AFTER) return value_at(source, MIN(seen, source->count - 1));
    uint64_t value = seen ? value_at(source, seen - 1) : 0;
    if (kind == VALUE) return value;
    if (kind >= COARSE) return coarsely(value, 1 + kind - COARSE);
    uint64_t before = seen > 1 ? value_at(source, seen - 2) : 0;
    if (kind == VALUE_BEFORE) return before;
    uint64_t change = value - before, sign = -(change >> 63);
    return (64 & sign) + bits_in((change ^ sign) - sign);
}

void add_feature(const ColumnFeature *feature, uint64_t factor, const Column *column, size_t first,
                 size_t count, uint64_t *restrict sums) {
    assert(0 < count && count <= BATCH && first + count <= column->count);
    const Column *source = feature->source;
    const uint32_t kind = feature->kind, *records = column->records + first;
    if (kind == ORDINAL) {
        uint64_t ordinal = first - count_below(column, 0, records[0]);
        for (size_t at = 0; at < count; at++) {
            if (at) ordinal = records[at] == records[at - 1] ? ordinal + 1 : 0;
            sums[at] += factor * ordinal;
        }
    } else if (!feature->aligned) {
        for (size_t at = 0, seen = 0; at < count; at++) {
            seen = count_below(source, seen, (uint64_t)records[at] + 1);
            sums[at] += factor * feature_after(source, kind, seen);
        }
    } else {
#define ADD(kind) \
    for (size_t at = 0; at < count; at++) \
        sums[at] += factor * feature_after(source, kind, (size_t)(uint32_t)(first + at) + 1)
        if (kind == SYMBOL) ADD(SYMBOL);
        else if (kind == VALUE) ADD(VALUE);
        else if (kind == VALUE_BEFORE) ADD(VALUE_BEFORE);
        else ADD(kind);
#undef ADD
    }
}

void gather_context(const ValueContext *context, const Column *column, size_t first, size_t count,
                    uint64_t *hashes) {
    for (size_t at = 0; at < count; at++) hashes[at] = context->salt * HASH_SALT;
    for (uint32_t index = 0; index < context->count; index++)
        add_feature(&context->features[index], HASH_FEATURE[index], column, first, count, hashes);
}

void start_batches(const ValuePlan *plan, Batch *batch) {
    size_t count = MIN(plan->column->count, BATCH);
    for (size_t at = 0; at < count; at++) batch->estimate[at] = plan->constant;
    for (uint32_t index = 0; index < MAX_CANDIDATES + plan->experts; index++) {
        const ValueContext *context = &plan->contexts[index];
        if (context->salt && !context->count)
            gather_context(context, plan->column, 0, count, batch->hashes[index]);
    }
}

void gather_batch(const ValuePlan *plan, size_t first, size_t count, Batch *batch) {
    for (size_t at = 0; plan->term_count && at < count; at++) batch->estimate[at] = plan->constant;
    for (uint32_t term = 0; term < plan->term_count; term++)
        add_feature(&plan->terms[term], plan->coefficients[term], plan->column, first, count,
                    batch->estimate);
    for (uint32_t index = 0; index < MAX_CANDIDATES + plan->experts; index++)
        if (plan->contexts[index].count)
            gather_context(&plan->contexts[index], plan->column, first, count,
                           batch->hashes[index]);
}
