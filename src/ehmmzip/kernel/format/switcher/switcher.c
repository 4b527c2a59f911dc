/* Setting up the switcher, and the parts of a round that are rare or scalar. Weights have an
 * exponent of their own, since an expert may fall behind by more than a double can hold. */
#include "format/switcher/switcher.h"

#define MAX_BANDS 4096
#define MAX_CELLS ((size_t)1 << 26)
#define MIN_PROBABILITY 1e-31 /* a little under the Python side's, which rounding may cross */
#define LN2 0.6931471805599453
#define EULER 2.718281828459045

/* ---- Logarithm and exponential as plain series, because libm differs between systems. ---- */

/* ln((1 + z) / (1 - z)) for |z| <= 0.18 */
static double log_ratio(double z) {
    static const double inverse_odd[] = {1.0,      1.0 / 3,  1.0 / 5,  1.0 / 7,  1.0 / 9,
                                         1.0 / 11, 1.0 / 13, 1.0 / 15, 1.0 / 17, 1.0 / 19};
    double square = z * z, sum = 0;
    for (int term = 9; term >= 0; term--) sum = sum * square + inverse_odd[term];
    return 2 * z * sum;
}

static double natural_log(double x) {
    const int64_t root_half = 0x3FE6A09E667F3BCD; /* the bits of sqrt(1/2) */
    int64_t bits;
    memcpy(&bits, &x, sizeof bits);
    int64_t exponent = (bits - root_half) >> 52;
    bits -= exponent * ((int64_t)1 << 52);
    memcpy(&x, &bits, sizeof x);
    return (double)exponent * LN2 + log_ratio((x - 1) / (x + 1));
}

double codelength(double probability) { /* not decoding: for reports and track */
    if (probability < DBL_MIN) return 64 - natural_log(probability * 0x1p64) * (1 / LN2);
    return 0 - natural_log(probability) * (1 / LN2);
}

/* 1 - exp(-x) for x >= 0 */
static double one_minus_exp(double x) {
    int halvings = 0;
    for (; x > 0x1p-12; x *= 0.5) halvings++;
    double result = x * (1 - x * 0.5 * (1 - x * (1.0 / 3) * (1 - x * 0.25)));
    while (halvings--) result *= 2 - result;
    return result;
}

/* The paper's fat-tailed prior, 1/ln(i+e-1) - 1/ln(i+e), without the cancellation. */
static double tau(double i) {
    double below = i + (EULER - 1), log_below = natural_log(below);
    double gap = log_ratio(1 / (2 * below + 1));
    return gap / (log_below * (log_below + gap));
}

void switcher_schedule(Switcher *self, double i) {
    double factor = self->schedule == SLOW       ? 1 / i
                    : self->schedule == FAST     ? tau(i)
                    : self->schedule == HARMONIC ? 1 / (i + 1)
                                                 : 1;
    bool hazard = self->schedule == SLOW || self->schedule == FAST;
    for (size_t band = 0; band < self->sharing + self->free; band++) {
        double value = self->rate[band] * factor;
        self->alpha[band] = hazard ? one_minus_exp(value) : value;
    }
}

/* ---- Numbers of unlimited range. ---- */

typedef struct Wide {
    double mass;
    int64_t depth;
} Wide;

#define BOTTOM (INT64_MAX / 4) /* the depth of zero */

INLINE Wide wide(double mass, int64_t depth) {
    if (mass == 0) return (Wide){0, BOTTOM};
    for (; mass < DEPTH_STEP; depth++) mass *= 1 / DEPTH_STEP;
    for (; mass >= 2; depth--) mass *= DEPTH_STEP;
    return (Wide){mass, depth};
}

INLINE Wide wide_times(Wide a, double factor) { return wide(a.mass * factor, a.depth); }

INLINE Wide wide_add(Wide a, Wide b) {
    Wide high = a.depth <= b.depth ? a : b, low = a.depth <= b.depth ? b : a;
    int64_t gap = low.depth - high.depth;
    return wide(high.mass + low.mass * (gap == 0 ? 1 : gap == 1 ? DEPTH_STEP : 0), high.depth);
}

INLINE Wide get_mass(const Switcher *self, size_t index) {
    return wide(self->mass[index], self->depth[index]);
}

INLINE void set_mass(Switcher *self, size_t index, Wide value) {
    self->mass[index] = value.mass;
    self->depth[index] = value.depth;
    self->visible[index] = value.depth == 0;
}

void switcher_settle(Switcher *self) {
    for (size_t index = 0; index < self->masses; index++)
        set_mass(self, index, get_mass(self, index));
}

double switcher_rescue(Switcher *self) {
    Wide total = wide(0, 0);
    for (size_t index = 0; index < self->masses; index++)
        total = wide_add(total, get_mass(self, index));
    if (total.mass == 0) return __builtin_inf();
    for (size_t index = 0; index < self->masses; index++) {
        Wide value = get_mass(self, index);
        set_mass(self, index, wide(value.mass / total.mass, value.depth - total.depth));
    }
    return codelength(total.mass) + (double)total.depth * codelength(DEPTH_STEP);
}

/* The geometric kernel is one sweep upwards and one downwards. Its constant factor cancels
 * when the band is scaled back to the mass that it had. */
static void drift_band(Switcher *self, size_t first, double alpha) {
    Wide *old = self->scratch, *moved = old + self->stride;
    Wide before = wide(0, 0), after = before, carried = before;
    for (size_t expert = 0; expert < self->experts; expert++) {
        old[expert] = get_mass(self, first + expert);
        before = wide_add(before, old[expert]);
        carried = moved[expert] = wide_add(old[expert], wide_times(carried, alpha));
    }
    if (before.mass == 0) return;
    carried = wide(0, 0);
    for (size_t expert = self->experts; expert--;) {
        moved[expert] = wide_add(moved[expert], carried);
        after = wide_add(after, moved[expert]);
        carried = wide_times(wide_add(carried, old[expert]), alpha);
    }
    double scale = before.mass / after.mass;
    for (size_t expert = 0; expert < self->experts; expert++)
        set_mass(
            self, first + expert,
            wide(moved[expert].mass * scale, moved[expert].depth + before.depth - after.depth));
}

void switcher_drift(Switcher *self) {
    if (self->schedule != CONSTANT) switcher_schedule(self, self->round + 1);
    for (size_t band = 0; band < self->free; band++)
        drift_band(self, self->band_masses + band * self->stride, self->alpha[band]);
}

bool switcher_allows(const Switcher *self, const double *likelihoods) {
    for (size_t expert = 0; expert < self->experts; expert++) {
        if (likelihoods[expert] == 0) continue;
        for (size_t band = 0; band < self->sharing; band++)
            if (self->mass[self->pooled ? 0 : band] > 0 &&
                self->shares[band * self->stride + expert] > 0)
                return true;
        for (size_t band = 0; band < self->free; band++)
            if (self->mass[self->band_masses + band * self->stride + expert] > 0) return true;
    }
    return false;
}

/* ---- Reading the config. ---- */

static bool in_range(double value, double highest) {
    return value == 0 || (value >= MIN_PROBABILITY && value <= highest);
}

static bool sums_to_one(double sum) { return sum > 1 - 1e-6 && sum < 1 + 1e-6; }

static size_t round_up(size_t count) { return (count + 3) & ~(size_t)3; }

static double *take(double **memory, size_t count) {
    double *start = *memory;
    *memory += round_up(count);
    return start;
}

static bool is_sharing(const Switcher *self, double rate) {
    return self->pooled || (rate > 0 && self->redraw != DRIFT);
}

/* One allocation holds the struct and, after it, all of its arrays. */
static Switcher *allocate_arrays(Switcher shape) {
    size_t bands = round_up(shape.sharing + shape.free), rows = shape.sharing * shape.stride;
    size_t header = round_up(sizeof shape / sizeof(double) + 1);
    Switcher *self = allocate(sizeof(double) *
                              (header + 6 * shape.stride + 2 * rows + 3 * (bands + shape.masses)));
    if (!self) return NULL;
    *self = shape;
    double *memory = (double *)self + header;
    self->weights = take(&memory, shape.stride);
    self->prior = take(&memory, shape.stride);
    self->shares = take(&memory, rows);
    self->past = take(&memory, rows);
    self->band_prior = take(&memory, bands);
    self->rate = take(&memory, bands);
    self->alpha = take(&memory, bands);
    self->mass = take(&memory, shape.masses);
    self->visible = take(&memory, shape.masses);
    self->depth = (int64_t *)take(&memory, shape.masses);
    self->scratch = (Wide *)take(&memory, 4 * shape.stride);
    return self;
}

static bool read_prior(Switcher *self, Reader *reader) {
    double sum = 0;
    for (size_t expert = 0; expert < self->experts; expert++) {
        sum += self->prior[expert] = read_double(reader);
        if (!in_range(self->prior[expert], 1)) return false;
    }
    return sums_to_one(sum);
}

static bool read_bands(Switcher *self, Reader *reader) {
    double highest_rate = self->schedule == SLOW || self->schedule == FAST ? 1e30 : 1, sum = 0;
    size_t sharing = 0, free = 0;
    while (sharing + free < self->sharing + self->free) {
        double share = read_double(reader), rate = read_double(reader), *row, scale = share;
        if (!in_range(share, 1) || !in_range(rate, highest_rate)) return false;
        sum += share;
        size_t band;
        if (is_sharing(self, rate)) {
            band = sharing++;
            row = self->shares + band * self->stride;
            self->mass[self->pooled ? 0 : band] = self->pooled ? 1 : share;
            if (!self->pooled) scale = 1;
        } else {
            band = self->sharing + free;
            row = self->mass + self->band_masses + free++ * self->stride;
        }
        self->band_prior[band] = share;
        self->rate[band] = rate;
        for (size_t expert = 0; expert < self->experts; expert++)
            row[expert] = scale * self->prior[expert];
    }
    return sums_to_one(sum);
}

static void start(Switcher *self) {
    switcher_settle(self);
    switcher_schedule(self, 1);
    memcpy(self->weights, self->prior, self->stride * sizeof(double));
    if (self->redraw != DRIFT) return;
    switcher_drift(self);
    memset(self->weights, 0, self->stride * sizeof(double));
    for (size_t index = 0; index < self->masses; index++)
        self->weights[index % self->stride] += self->mass[index] * self->visible[index];
}

Status switcher_create(Switcher **result, const uint8_t *config, size_t size) {
    Reader reader = {config, size, false};
    size_t experts = read_u32(&reader), bands = read_u32(&reader);
    uint32_t schedule = read_u32(&reader), redraw = read_u32(&reader), pooled = read_u32(&reader);
    double forget = read_double(&reader);
    if (!experts || !bands || bands > MAX_BANDS || experts > MAX_CELLS / bands ||
        schedule >= SCHEDULES || redraw >= REDRAWS || pooled > (redraw == PRIOR) ||
        !in_range(forget, 1) || reader.left != sizeof(double) * (experts + 2 * bands))
        return BAD_CONFIG;

    Switcher shape = {.experts = experts, .stride = round_up(experts), .schedule = schedule,
                      .redraw = redraw, .pooled = pooled, .forget = forget};
    Reader ahead = {reader.next + sizeof(double) * experts, 2 * sizeof(double) * bands, false};
    for (size_t band = 0; band < bands; band++) {
        read_double(&ahead);
        shape.sharing += is_sharing(&shape, read_double(&ahead));
    }
    shape.free = bands - shape.sharing;
    shape.band_masses = round_up(pooled ? 1 : shape.sharing);
    shape.masses = shape.band_masses + shape.free * shape.stride;

    Switcher *self = allocate_arrays(shape);
    if (!self) return NO_MEMORY;
    if (!read_prior(self, &reader) || !read_bands(self, &reader)) {
        release(self);
        return BAD_CONFIG;
    }
    start(self);
    *result = self;
    return OK;
}
