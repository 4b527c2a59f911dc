/* Choosing a plan's bins from the quantiles of its residuals.
 *
 * Bins go outwards from the centre. Each is a power of two wide, and the nearer ones hold more. */
#include "planner/records/sample.h"

#define FITTED 512 /* residuals that bins are chosen by */

static void sort_residuals(int64_t *values, size_t count) {
    int64_t spare[FITTED], *from = values, *to = spare;
    for (size_t run = 1; run < count; run *= 2) { /* a merge sort without branches on the data */
        for (size_t start = 0; start < count; start += 2 * run) {
            size_t left = start, middle = MIN(start + run, count), right = middle;
            size_t end = MIN(start + 2 * run, count), out = start;
            while (left < middle && right < end) {
                bool second = from[right] < from[left];
                to[out++] = second ? from[right] : from[left];
                right += second;
                left += !second;
            }
            while (left < middle) to[out++] = from[left++];
            while (right < end) to[out++] = from[right++];
        }
        int64_t *sorted = to;
        to = from;
        from = sorted;
    }
    if (from != values) memcpy(values, from, count * sizeof *values);
}

INLINE double entropy_term(double count, double total) {
    return count > 0 ? count * codelength(count / total) : 0;
}

typedef struct {
    double tails, total; /* the share that bins leave out; the values that the residuals are of */
    double cost;         /* of the residuals so far */
    double repeats;      /* those in wide bins that came before, beyond what chance gives */
} Layout;

/* Lay up to `bins` bins from `edge` upwards over `sorted`, each with about its share of what is
 * left. Returns their number. */
static uint32_t lay_bins(const int64_t *sorted, size_t count, int64_t edge, uint32_t bins,
                         uint32_t *widths, Layout *layout) {
    const double total = layout->total;
    size_t done = 0, covered = count - (size_t)((double)count * layout->tails);
    uint32_t laid = 0, bits = 0;
    for (; laid < bins && done < count; laid++) {
        double left = bins - laid;
        size_t share = done < covered ? (size_t)((double)(covered - done) * 2 / (left + 1)) : 0;
        uint64_t reach = (uint64_t)(sorted[MIN(done + share - (share > 0), count - 1)] - edge);
        bits = MIN(left > 1 ? bits_in((reach + 1) * 3 / 4) - (reach > 0) : bits_in(reach), 58);
        if ((uint64_t)(sorted[count - 1] - edge) < left) bits = 0;
        if (edge > INT64_MAX / 2) break;
        edge += (int64_t)1 << (widths[laid] = bits);
        size_t first = done, same = 0;
        for (; done < count && sorted[done] < edge; done++)
            same += done > first && sorted[done] == sorted[done - 1];
        double held = (double)(done - first), chance = held * held / (double)((uint64_t)1 << bits);
        layout->cost += entropy_term(held, total) + held * bits;
        if (bits > 4) layout->repeats += MAX((double)same - chance, 0);
    }
    layout->cost += entropy_term((double)(count - done), total);
    for (; done < count; done++)
        layout->cost += bits + 1 + 1.3 * bits_in((uint64_t)(sorted[done] - edge) >> bits);
    return laid;
}

/* Bins go outwards from the mode, or if that is rare from the median. */
static void choose_bins(int64_t *sorted, size_t count, uint32_t bins, Layout *layout, Fit *fit) {
    size_t mode = 0, most = 0;
    for (size_t at = 0, first = 0; at < count; at++) {
        first = sorted[at] == sorted[first] ? first : at;
        if (at + 1 - first > most) most = at + 1 - (mode = first);
    }
    fit->mode = sorted[mode];
    fit->mode_share = (double)most / layout->total;
    size_t below = 8 * most > count ? mode : count / 2;
    while (below && sorted[below - 1] == sorted[below]) below--;
    int64_t centre = fit->lowest = sorted[below];

    uint64_t down = (uint64_t)(centre - sorted[0]), up = (uint64_t)(sorted[count - 1] - centre) + 1;
    uint64_t lower = below ? (bins * (2 * below + count / 2) / (3 * count)) : 0;
    lower = MIN(MIN(MAX(lower, bins - MIN(up, bins)), down), bins - 1);
    for (size_t at = 0; at < (below + 1) / 2; at++) { /* mirror the lower side */
        int64_t near = sorted[below - 1 - at];
        sorted[below - 1 - at] = ~sorted[at];
        sorted[at] = ~near;
    }
    uint32_t mirrored[SYMBOLS];
    uint32_t laid = lay_bins(sorted, below, -centre, (uint32_t)lower, mirrored, layout);
    for (fit->bins = 0; laid; fit->bins++)
        fit->lowest -= (int64_t)1 << (fit->widths[fit->bins] = mirrored[--laid]);
    fit->bins += lay_bins(sorted + below, count - below, centre, bins - fit->bins,
                          fit->widths + fit->bins, layout);
    /* Symbols to spare go to residuals that the sample may have missed. */
    for (uint32_t spare = (bins - fit->bins) / 2; spare && lower; spare--) {
        memmove(fit->widths + 1, fit->widths, fit->bins++ * sizeof *fit->widths);
        fit->lowest -= (int64_t)1 << fit->widths[0];
    }
}

Status sample_fit(Sample *self, double tails, Fit *fit) {
    ValueCoder *coder = self->coder;
    const ValuePlan *plan = &coder->plan;
    Predictor *predictor = &coder->predictor;
    Status status = value_coder_begin(coder, (Reader){0});
    if (status != OK) return status;
    const int64_t limit = (int64_t)1 << 61;
    int64_t residuals[FITTED];
    double hits[MAX_CANDIDATES + 2] = {0}, total = (double)(self->slices * self->size);
    uint64_t misses = 0;
    for (size_t slice = 0; slice < self->slices; slice++) {
        enter_slice(self, slice);
        EACH_BATCH(self, slice) {
            gather_batch(plan, first, count, &coder->batch);
            for (size_t at = 0; at < count; at++) {
                predict_value(predictor, plan, &coder->batch, first + at, at);
                uint64_t value = value_at(plan->column, first + at);
                uint32_t symbol = guessed_symbol(predictor, plan, value);
                hits[symbol]++;
                if (symbol == plan->low_tail) { /* reservoir sampling */
                    uint64_t place =
                        misses < FITTED ? misses : (misses * GOLDEN >> 32) * misses >> 32;
                    int64_t residual = (int64_t)(value - predictor->own[BASE]);
                    if (place < FITTED) residuals[place] = MAX(MIN(residual, limit), -limit);
                    misses++;
                }
                learn_value(predictor, plan, value);
            }
        }
    }
    *fit = (Fit){.bins = 1};
    for (uint32_t symbol = 0; symbol < plan->low_tail; symbol++) {
        fit->hits[symbol < plan->candidates ? symbol : MAX_CANDIDATES] = hits[symbol] / total;
        fit->bits += entropy_term(hits[symbol], total) / total;
    }
    if (misses) {
        size_t count = (size_t)MIN(misses, FITTED);
        Layout layout = {.tails = tails, .total = total * (double)count / (double)misses};
        sort_residuals(residuals, count);
        choose_bins(residuals, count, SYMBOLS - 2 - plan->low_tail, &layout, fit);
        fit->bits += layout.cost / layout.total;
        fit->repeats = layout.repeats / layout.total;
    }
    fit->bits *= (double)plan->column->count;
    return OK;
}
