/* The switcher: the forward algorithm of an EHMM whose states are bands of weights over the
 * experts. Fixed Share, mixing past posteriors and drift are all such bands, at a cost that is
 * linear in the experts. switching.py describes the config. step.h has the work of an ordinary
 * round. */
#pragma once

#include "format/common.h"

typedef enum { CONSTANT, SLOW, FAST, HARMONIC, SCHEDULES } Schedule;
typedef enum { PRIOR, PAST, DRIFT, SOFT, REDRAWS } Redraw;

/* Weights that nothing replenishes can fall behind without limit, and must be able to return.
 * Such a weight is `mass` * DEPTH_STEP^`depth`, with mass zero or from DEPTH_STEP up to 2.
 * Only those at depth 0 are visible in a prediction. */
#define DEPTH_STEP 0x1p-400
#define SAFE_EVIDENCE 0x1p-300 /* above this, the hidden weights add nothing to a round */

/* Rows have `stride` entries: the experts, padded with zeros to a multiple of four.
 *
 * A sharing band is replenished by its own switches, so its row in `shares` is kept in plain
 * doubles that sum to one (pooled bands: all rows together), beside one mass for the band.
 * A band that never switches, or drifts, has a row of masses instead. */
typedef struct {
    size_t experts, stride;
    size_t sharing, free; /* how many bands there are of each kind */
    size_t band_masses;   /* the masses before the free bands' rows: a multiple of four */
    size_t masses;
    Schedule schedule;
    Redraw redraw;
    bool pooled;
    double forget;
    double round; /* rounds done */

    double *weights; /* the row that predicts the next round; sums to one */
    double *prior;
    double *shares, *past;                 /* a row for each sharing band */
    double *band_prior, *rate, *alpha;     /* for each band, sharing bands first */
    double *mass, *visible;                /* visible: 1 at depth 0, else 0 */
    int64_t *depth;
    struct Wide *scratch; /* two rows */
} Switcher;

Status switcher_create(Switcher **result, const uint8_t *config, size_t size);

/* Set `alpha` to each band's value for round `i`. */
void switcher_schedule(Switcher *switcher, double i);

/* Bring every mass back into its range. */
void switcher_settle(Switcher *switcher);

/* Normalise the masses when the visible ones alone will not do. Returns their total in bits
 * of codelength; infinity if all are zero. */
double switcher_rescue(Switcher *switcher);

void switcher_drift(Switcher *switcher);

/* Whether any weight meets a likelihood that is not zero. */
bool switcher_allows(const Switcher *switcher, const double *likelihoods);

/* -log2 of a positive number. */
double codelength(double probability);
