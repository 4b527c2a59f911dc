/* Reading a column's plan, and gathering what other columns say about its values.
 *
 * That part of a prediction does not wait on the decoder, so it is done in batches, in plain loops
 * that compilers vectorise. */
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
    *context = (ValueContext){.own = {own & 15, own >> 4}};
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
    for (uint32_t bin = 0; bin < plan->bins; bin++) {
        plan->bits[bin] = read_small(reader, 59);
        plan->edges[bin + 1] = plan->edges[bin] + ((uint64_t)1 << plan->bits[bin]);
    }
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
        ValueContext *context = &plan->contexts[index];
        read_value_context(context, table, column, reader);
        bool candidate = index < plan->candidates;
        reader->overrun |= !has_feature(plan, context->own[0], candidate) ||
                           !has_feature(plan, context->own[1], candidate);
        if (candidate) continue;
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
    size_t step = 1;
    for (; known + step <= source->count && source->records[known + step - 1] < record; step *= 2)
        known += step;
    while (step /= 2)
        if (known + step <= source->count && source->records[known + step - 1] < record)
            known += step;
    return known;
}

/* `seen` of the source's values have come. Those before the first count as 0. */
INLINE uint64_t feature_after(const Column *source, size_t width, uint32_t kind, size_t seen) {
    if (kind == SYMBOL) return seen ? source->symbols[seen - 1] : 0;
    uint64_t value = seen ? load_value(source->values, width, seen - 1) : 0;
    if (kind == VALUE) return value;
    if (kind >= COARSE) return coarsely(value, 1 + kind - COARSE);
    uint64_t before = seen > 1 ? load_value(source->values, width, seen - 2) : 0;
    if (kind == VALUE_BEFORE) return before;
    uint64_t change = value - before;
    return change >> 63 ? 64 + bits_in(-change) : bits_in(change);
}

void gather_feature(const ColumnFeature *feature, const Column *column, size_t first, size_t count,
                    uint64_t *result) {
    assert(0 < count && count <= BATCH && first + count <= column->count);
    const Column *source = feature->source;
    const uint32_t kind = feature->kind, *records = column->records + first;
    if (kind == ORDINAL) {
        result[0] = first - count_below(column, 0, records[0]);
        for (size_t at = 1; at < count; at++)
            result[at] = records[at] == records[at - 1] ? result[at - 1] + 1 : 0;
    } else if (!feature->aligned) {
        for (size_t at = 0, seen = 0; at < count; at++) {
            seen = count_below(source, seen, (uint64_t)records[at] + 1);
            result[at] = feature_after(source, source->width, kind, seen);
        }
    } else {
#define GATHER(width, kind) \
    for (size_t at = 0; at < count; at++) \
        result[at] = feature_after(source, width, kind, first + at + 1)
        if (kind == SYMBOL) GATHER(1, SYMBOL);
        else if (kind == VALUE && source->width == 1) GATHER(1, VALUE);
        else if (kind == VALUE && source->width == 2) GATHER(2, VALUE);
        else GATHER(source->width, kind);
#undef GATHER
    }
}

static void add_feature(const ColumnFeature *feature, uint64_t factor, const Column *column,
                        size_t first, size_t count, uint64_t *sums) {
    uint64_t values[BATCH];
    gather_feature(feature, column, first, count, values);
    for (size_t at = 0; at < count; at++) sums[at] += factor * values[at];
}

void gather_context(const ValueContext *context, uint64_t salt, const Column *column, size_t first,
                    size_t count, uint64_t *hashes) {
    for (size_t at = 0; at < count; at++) hashes[at] = salt * HASH_SALT;
    for (uint32_t index = 0; index < context->count; index++)
        add_feature(&context->features[index], HASH_FEATURE[index], column, first, count, hashes);
}

void gather_batch(const ValuePlan *plan, size_t first, size_t count, Batch *batch) {
    for (size_t at = 0; at < count; at++) batch->estimate[at] = plan->constant;
    for (uint32_t term = 0; term < plan->term_count; term++)
        add_feature(&plan->terms[term], plan->coefficients[term], plan->column, first, count,
                    batch->estimate);
    for (uint32_t index = 0; index < plan->candidates + plan->experts; index++)
        gather_context(&plan->contexts[index], index + 1, plan->column, first, count,
                       batch->hashes[index]);
}
