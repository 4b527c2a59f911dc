/* Searching for what predicts a value itself: a key, a lag, or a linear function of other columns.
 *
 * The regression is iteratively reweighted least squares (IRLS) with Cauchy weights, since a
 * residual costs about its logarithm. Terms are dropped by backward elimination with the sweep
 * operator: in a + b - c no one term need help alone, so forward selection would miss it. */
#include "planner/records/sample.h"

#include <stdlib.h>

INLINE uint32_t miss_bits(uint64_t value, uint64_t guess) { return bits_in(zigzag(value - guess)); }

Status sample_recall(Sample *self, const ValueContext *context, size_t total, double result[2]) {
    const Column *column = sampled(self);
    total = MIN(total, column->count);
    uint32_t bits = bits_in(total | 1);
    Recall *table = calloc((size_t)1 << bits, sizeof *table);
    if (!table) return NO_MEMORY;
    uint64_t last = 0, hashes[BATCH];
    int64_t hits = 0, saved = 0;
    size_t from = total < column->count ? total / 2 : 0; /* as in a sample */
    for (size_t first = 0; first < total; first += BATCH) {
        size_t count = MIN(total - first, BATCH);
        gather_context(context, column, first, count, hashes);
        for (size_t at = 0; at < count; at++) {
            Recall *recall = &table[hashes[at] >> (64 - bits)];
            uint32_t check = (uint32_t)(hashes[at] >> 8);
            uint64_t value = value_at(column, first + at);
            uint64_t guess = last ^ ((last ^ recall->value) & -(uint64_t)(recall->check == check));
            int64_t counted = first + at >= from;
            hits += counted * ((guess == value) - (last == value));
            saved += counted * ((int64_t)miss_bits(value, last) - miss_bits(value, guess));
            *recall = (Recall){.value = last = value, .check = check};
        }
    }
    free(table);
    result[0] = (double)hits / (double)MAX(total - from, 1);
    result[1] = (double)saved / (double)MAX(total - from, 1);
    return OK;
}

#define LAG_ROWS 192

/* Of `rows` values from `first` on, the one that stands for the `row`-th. */
INLINE size_t spread(const Column *column, size_t first, size_t row) {
    return first + (size_t)((row * GOLDEN >> 32) * (column->count - first) >> 32);
}

size_t sample_lag(const Sample *self, size_t most, size_t hint) {
    const Column *column = sampled(self);
    if (2 * MAX(most, hint) + 2 > column->count || most > BATCH) return 1;
    uint32_t levels[BATCH + 2] = {0}, changes[BATCH + 2] = {0};
    for (size_t row = 0; row < (hint ? 4 : 1) * LAG_ROWS; row++) {
        size_t index = spread(column, MAX(most, hint) + 1, row);
        uint64_t value = value_at(column, index), last = value_at(column, index - 1);
        for (size_t tried = 1; tried <= most + 1; tried++) {
            size_t lag = tried > most ? MAX(hint, 1) : tried;
            uint64_t lagged = value_at(column, index - lag);
            levels[tried] += miss_bits(value, lagged);
            changes[tried] += miss_bits(value, last + lagged - value_at(column, index - lag - 1));
        }
    }
    /* A lag must clearly beat the nearest values. With a hint, it need only beat that. */
    size_t best = MAX(hint, 1);
    uint32_t least = hint ? MIN(levels[most + 1], changes[most + 1]) : MIN(levels[1], levels[2]);
    least -= MIN(least, hint ? least / 8 : LAG_ROWS / 3);
    for (size_t tried = hint ? 4 : 3; tried <= most; tried++) {
        uint32_t cost = MIN(levels[tried], changes[tried]);
        if (cost >= least || (hint && cost >= levels[2])) continue;
        least = cost;
        best = tried;
    }
    return best;
}

#define MOST_TERMS (1 + OWN_TERMS + 2 * MAX_SOURCES) /* with the constant, which comes first */
#define RUN 4                                        /* rows that are taken together */
#define KEY_BITS 12
#define KEYED_STRIDE 8 /* of the values whose key has come before, one in so many is a row */
#define WORTH_A_TERM 1.03                            /* the factor on the sum of squares */

typedef struct {
    const Column *column;
    const ColumnFeature *sources;
    size_t lag, rows, terms;
    double *table; /* for each row its terms, and then its target */
    double *weights, *sizes;
    bool used[MOST_TERMS];
    double sums[MOST_TERMS + 1][MOST_TERMS + 1];
} Regression;

INLINE double signed_real(uint64_t value) { return (double)(int64_t)value; }

/* The rows of `count` values from `first`: at most RUN. */
static void read_rows(const Regression *self, size_t first, size_t count, double *cells) {
    const Column *column = self->column;
    size_t stride = self->terms + 1, lag = self->lag;
    for (size_t at = 0; at < count; at++) {
        size_t index = first + at;
        uint64_t last = value_at(column, index - 1), lagged = value_at(column, index - lag);
        double *own = cells + at * stride;
        own[0] = 1;
        own[1] = signed_real(last);
        own[2] = signed_real(last - value_at(column, index - 2));
        own[3] = lag > 1 ? signed_real(lagged - last) : 0;
        own[4] = lag > 1 ? signed_real(lagged - value_at(column, index - lag - 1)) : 0;
        own[self->terms] = signed_real(value_at(column, index));
    }
    for (size_t term = 1 + OWN_TERMS; term < self->terms; term += 2) {
        uint64_t values[RUN + 1] = {0};
        add_feature(&self->sources[(term - 1 - OWN_TERMS) / 2], 1, column, first - 1, count + 1,
                    values);
        for (size_t at = 0; at < count; at++) {
            cells[at * stride + term] = signed_real(values[at + 1]);
            cells[at * stride + term + 1] = signed_real(values[at + 1] - values[at]);
        }
    }
}

static void collect(Regression *self) {
    for (size_t row = 0; row < self->rows; row += RUN) {
        size_t first = spread(self->column, self->lag + 1, row / RUN);
        read_rows(self, MIN(first, self->column->count - RUN), RUN,
                  self->table + row * (self->terms + 1));
    }
}

/* Each row is a value's less that of the last value with the same key. There may be fewer. */
static void collect_by_key(Regression *self, const ValueContext *key) {
    struct {
        uint32_t index, check;
    } seen[1 << KEY_BITS] = {{0}};
    const Column *column = self->column;
    size_t stride = self->terms + 1, rows = 0, pairs = 0;
    size_t span = MIN(column->count - self->lag - 1, 4 * KEYED_STRIDE * self->rows);
    size_t first = self->lag + 1 + (column->count - self->lag - 1 - span) / 2, end = first + span;
    size_t every = MAX(MIN(span / self->rows / 2, KEYED_STRIDE), 1);
    for (size_t count; rows < self->rows && (count = MIN(end - first, BATCH)); first += count) {
        uint64_t hashes[BATCH];
        gather_context(key, column, first, count, hashes);
        for (size_t at = 0; at < count && rows < self->rows; at++) {
            size_t slot = (size_t)(hashes[at] >> (64 - KEY_BITS)), before = seen[slot].index;
            bool known = before && seen[slot].check == (uint32_t)(hashes[at] >> 8);
            seen[slot].index = (uint32_t)(first + at);
            seen[slot].check = (uint32_t)(hashes[at] >> 8);
            if (!known || pairs++ % every) continue;
            double *cells = self->table + rows++ * stride, earlier[MOST_TERMS + 1];
            read_rows(self, first + at, 1, cells);
            read_rows(self, before, 1, earlier);
            for (size_t term = 1; term < stride; term++) cells[term] -= earlier[term];
        }
    }
    self->rows = rows;
}

/* Roughly the median of the `sizes`: a power of two. */
static double typical_size(const Regression *self) {
    size_t counts[65] = {0}, seen = 0, median = 0;
    for (size_t row = 0; row < self->rows; row++)
        counts[bits_in((uint64_t)(MIN(self->sizes[row], 0x1p60) + 0.5))]++;
    while ((seen += counts[median]) < self->rows / 2) median++;
    return (double)((uint64_t)1 << median);
}

static double residual_of(const Regression *self, size_t row, const double *coefficients) {
    const double *cells = self->table + row * (self->terms + 1);
    double residual = cells[self->terms];
    for (size_t term = 0; term < self->terms; term++)
        if (coefficients[term]) residual -= coefficients[term] * cells[term];
    return residual;
}

/* Weigh the rows by their residuals under `coefficients`. */
static void reweigh(Regression *self, const double *coefficients) {
    for (size_t row = 0; row < self->rows; row++) {
        double residual = residual_of(self, row, coefficients);
        self->sizes[row] = residual < 0 ? -residual : residual;
    }
    double scale = 1 / typical_size(self);
    for (size_t row = 0; row < self->rows; row++) {
        double size = MIN(self->sizes[row] * scale, 1e30);
        self->weights[row] = 1 / (1 + size * size);
    }
}

/* Bring a term into the fit, or with `sign` -1 take it out again. */
static void sweep(Regression *self, size_t pivot, double sign) {
    double(*sums)[MOST_TERMS + 1] = self->sums, inverse = 1 / sums[pivot][pivot];
    for (size_t row = 0; row <= self->terms; row++) {
        double factor = sums[row][pivot] * inverse;
        if (row == pivot || !factor) continue;
        for (size_t term = 0; term <= self->terms; term++)
            sums[row][term] -= factor * sums[pivot][term];
        sums[row][pivot] = sign * factor;
    }
    for (size_t term = 0; term <= self->terms; term++) sums[pivot][term] *= sign * inverse;
    sums[pivot][pivot] = -inverse;
}

/* Weighted least squares over the terms in use. One that adds nothing new goes out of use. */
static void solve(Regression *self) {
    size_t terms = self->terms;
    memset(self->sums, 0, sizeof self->sums);
    for (size_t row = 0; row < self->rows; row++) {
        const double *cells = self->table + row * (terms + 1);
        for (size_t one = 0; one <= terms; one++) {
            if (one < terms && !self->used[one]) continue;
            double weighted = self->weights[row] * cells[one];
            for (size_t other = one; other <= terms; other++)
                self->sums[one][other] += weighted * cells[other];
        }
    }
    double squares[MOST_TERMS];
    for (size_t one = 0; one < terms; one++) {
        squares[one] = self->sums[one][one];
        for (size_t other = one + 1; other <= terms; other++) {
            if (other < terms && !self->used[other]) self->sums[one][other] = 0;
            self->sums[other][one] = self->sums[one][other];
        }
    }
    for (size_t term = 0; term < terms; term++) {
        self->used[term] &= self->sums[term][term] > 1e-11 * squares[term] + 1e-9;
        if (self->used[term]) sweep(self, term, 1);
    }
}

static size_t plan_terms(const Regression *self, const double *start) {
    size_t count = 0;
    for (size_t term = 1 + OWN_TERMS; term < self->terms; term += 2)
        count += self->used[term + 1] || start[term + 1] ? 2 : self->used[term] || start[term];
    return count;
}

static void eliminate(Regression *self, const double *start) {
    double rounding = 0.02 * (double)self->rows; /* what whole numbers leave in any case */
    double worth = WORTH_A_TERM - 1 + 4 / (double)self->rows;
    for (size_t terms = self->terms;;) {
        size_t weakest = 0;
        double least = DBL_MAX;
        for (size_t term = 1; term < terms; term++) {
            if (!self->used[term] || !(self->sums[term][term] < 0)) continue;
            double rise =
                self->sums[term][terms] * self->sums[term][terms] / -self->sums[term][term];
            if (rise < least) least = rise, weakest = term;
        }
        bool needed = least > worth * (MAX(self->sums[terms][terms], 0) + rounding);
        if (!weakest || (needed && plan_terms(self, start) <= MAX_TERMS)) return;
        sweep(self, weakest, -1);
        self->used[weakest] = false;
    }
}

#define PROBES 24 /* pairs of rows on which a sum is judged */

/* What it costs to take the target for `one` + `sign` * `other` and a constant. */
static uint32_t sum_cost(const int64_t *target, const int64_t *one, const int64_t *other,
                         int64_t sign) {
    uint32_t bits = 0;
    for (size_t at = 0; at < PROBES; at++)
        bits += bits_in(zigzag((uint64_t)(target[at] - one[at] - sign * other[at])));
    return bits;
}

/* The best start of the form a + b or a - b, where a term may be absent. Least squares alone would
 * miss one whose exceptions are large, as when a time passes midnight. */
static void best_sum(const Regression *self, double *coefficients) {
    size_t terms = self->terms, stride = terms + 1, half = self->rows / 2;
    int64_t gaps[MOST_TERMS + 1][PROBES]; /* between two rows, so that constants cancel */
    for (size_t at = 0; at < PROBES; at++) {
        const double *row = self->table + at * (RUN + 1) % half * stride;
        for (size_t term = 0; term <= terms; term++) {
            double gap = row[term] - row[half * stride + term];
            gaps[term][at] = (int64_t)MAX(MIN(gap, 0x1p60), -0x1p60);
        }
    }
    size_t best[2] = {0, 0};
    int64_t best_sign = 1;
    uint32_t least = sum_cost(gaps[terms], gaps[0], gaps[0], 1);
    for (size_t one = 1; one < terms; one += one == 1 ? OWN_TERMS : 2)
        for (size_t other = 0; other < terms; other += one == 1 || other < 1 + OWN_TERMS ? 1 : 2)
            for (int64_t sign = 1; sign >= (other ? -1 : 1); sign -= 2) {
                uint32_t cost = sum_cost(gaps[terms], gaps[one], gaps[other], sign);
                if ((cost += other ? PROBES / 2 : 0) >= least) continue;
                least = cost, best[0] = one, best[1] = other, best_sign = sign;
            }
    memset(coefficients, 0, terms * sizeof *coefficients);
    coefficients[best[0]] += 1;
    coefficients[best[1]] += (double)best_sign;
}

/* Set the constant to the median of a few residuals. */
static void centre(const Regression *self, double *coefficients) {
    double sorted[PROBES];
    coefficients[0] = 0;
    for (size_t count = 0; count < PROBES; count++) {
        double residual = residual_of(self, count * (RUN + 1) % self->rows, coefficients);
        size_t at = count;
        for (; at && sorted[at - 1] > residual; at--) sorted[at] = sorted[at - 1];
        sorted[at] = residual;
    }
    coefficients[0] = sorted[PROBES / 2];
}

static void fit(Regression *self, double *coefficients) {
    /* Only what the start leaves is fitted, so its coefficients stay exact unless others are
     * clearly better. Rows are taken from the first, which keeps the sums small. */
    size_t terms = self->terms, stride = terms + 1;
    double start[MOST_TERMS], first[MOST_TERMS];
    best_sum(self, start);
    centre(self, start);
    memcpy(first, self->table, terms * sizeof *first);
    for (size_t row = 0; row < self->rows; row++) {
        self->table[row * stride + terms] = residual_of(self, row, start);
        for (size_t term = 1; term < terms; term++) self->table[row * stride + term] -= first[term];
    }
    memset(coefficients, 0, terms * sizeof *coefficients);
    for (size_t term = 0; term < terms; term++) self->used[term] = true;
    for (int pass = 0; pass < 4; pass++) {
        reweigh(self, coefficients);
        solve(self);
        if (pass) eliminate(self, start);
        for (size_t term = 0; term < terms; term++)
            coefficients[term] = self->used[term] ? self->sums[term][terms] : 0;
    }
    for (size_t term = 1; term < terms; term++) coefficients[0] -= coefficients[term] * first[term];
    for (size_t term = 0; term < terms; term++) coefficients[term] += start[term];
    coefficients[1] -= coefficients[3];
}

Status sample_regress(const Sample *sample, const ValueContext *key, const ColumnFeature *sources,
                      size_t count, size_t lag, size_t rows, double *coefficients) {
    const Column *column = sampled(sample);
    if (count > MAX_SOURCES || !lag || rows < RUN || lag + 1 + RUN > column->count)
        return BAD_CONFIG;
    rows -= rows % RUN;
    size_t terms = 1 + OWN_TERMS + 2 * count;
    double *table = malloc(rows * (terms + 3) * sizeof *table);
    if (!table) return NO_MEMORY;
    double *weights = table + rows * (terms + 1);
    Regression self = {.column = column, .sources = sources, .lag = lag, .rows = rows,
                       .terms = terms, .table = table, .weights = weights, .sizes = weights + rows};
    if (key->count) collect_by_key(&self, key);
    else collect(&self);
    if (self.rows >= PROBES) fit(&self, coefficients);
    else memset(coefficients, 0, terms * sizeof *coefficients);
    free(table);
    return OK;
}
