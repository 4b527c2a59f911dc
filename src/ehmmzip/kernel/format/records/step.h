/* One round: a symbol of 16, coded with the EHMM's mean of the experts' distributions.
 *
 * An expert is a context model, with one CDF for each context in a hash table. A context that is
 * new starts from the CDF of the expert before, so the experts form a chain of back-offs. */
#pragma once

#include "format/records/cdf.h"
#include "format/switcher/step.h"

/* Soft-Bayes (Orseau, Lattimore and Legg, 2017), with a share that returns to the prior. */
#define ETA_SHIFT 6
#define ALPHA_SHIFT 14
#define FEW_VISITS 3 /* a chain for each pattern of contexts that have had fewer */

/* Another model's weights are rounded to this scale. Six of them then sum to under 2^16, and equal
 * ones lie far from a step of the rounding, where the last bit of a double would decide. */
#define MODEL_SCALE 65532

#define EACH_EXPERT(experts) for (uint32_t expert = 0; expert < (experts); expert++)

/* What the loops go by. A caller that makes it a constant gets code for that form alone. */
typedef struct {
    uint32_t experts;
    bool decoding;
    bool plain; /* Soft-Bayes, and no trace */
} ValueForm;

/* The state that changes at every step, apart from the coder so that it can be in registers. */
typedef struct {
    RangeEncoder encoder;
    RangeDecoder decoder;
    uint64_t hashes[MAX_VALUE_EXPERTS];
    uint32_t clock;
    size_t index; /* of the value */
} Stepper;

/* The low `count` bits of `bits`, each as likely 0 as 1. */
INLINE uint64_t code_raw(ValueCoder *coder, Stepper *self, ValueForm form, uint64_t bits,
                         uint32_t count) {
    uint64_t result = 0;
    if (!form.plain && coder->trace) coder->trace[-1].raw_bits += (uint16_t)count;
    while (count) {
        uint32_t size = MIN(count, 16), most = (1u << size) - 1;
        count -= size;
        uint32_t part = (uint32_t)(bits >> count) & most;
        if (form.decoding) {
            uint64_t unit = self->decoder.range >> size;
            part = (uint32_t)MIN(self->decoder.offset / unit, most);
            take_share(&self->decoder, unit, part, 1);
        } else { /* not decoding: the encoder's */
            put_share(&self->encoder, self->encoder.range >> size, part, 1);
        }
        result = result << size | part;
    }
    return result;
}

/* The chain's copy of a model other than Soft-Bayes; NULL if there is none. */
static Switcher *chosen_model(ValueCoder *coder, uint32_t chain) {
    if (!coder->switching || coder->status != OK) return NULL;
    if (!coder->model_steps--) {
        coder->status = BAD_DATA;
    } else if (!coder->chains[chain]) {
        coder->status =
            switcher_create(&coder->chains[chain], coder->switching, coder->switching_size);
        if (coder->status == OK && coder->chains[chain]->experts != coder->plan.experts)
            coder->status = BAD_CONFIG;
    }
    return coder->status == OK ? coder->chains[chain] : NULL;
}

/* Returns the probability that the model gave to the round. */
static double step_chosen_model(Switcher *model, const uint32_t *shares) {
    double likelihoods[8] = {0}, mean = 0;
    for (size_t expert = 0; expert < model->experts; expert++) {
        likelihoods[expert] = shares[expert] * (1.0 / (1 << CDF_BITS));
        mean += likelihoods[expert] * model->weights[expert];
    }
    switcher_step(model, likelihoods, NULL, form_of(model));
    return mean;
}

/* Returns the weighted sum of the shares. */
INLINE uint64_t step_soft_bayes(Weight *weights, const uint32_t *shares, uint32_t experts) {
    uint64_t each[MAX_VALUE_EXPERTS], total = 0;
    EACH_EXPERT(experts) total += each[expert] = weights[expert].whole * shares[expert];
    if (experts == 1) return total;
    assert(total >> 16); /* each weight has a floor, and each share is at least 1 */
    uint64_t inverse = ((uint64_t)ALL_WEIGHT << 32) / total;
    EACH_EXPERT(experts) {
        uint64_t weight = weights[expert].whole;
        weight += (each[expert] * inverse >> (32 + ETA_SHIFT)) - (weight >> ETA_SHIFT);
        weights[expert].whole =
            weight - (weight >> ALPHA_SHIFT) + (ALL_WEIGHT >> ALPHA_SHIFT) / experts;
    }
    return total;
}

/* Code `symbol`, or decode it, in the contexts of `self->hashes` and `node`. */
INLINE uint32_t code_symbol(ValueCoder *coder, Stepper *self, ValueForm form, uint32_t stage,
                            uint64_t node, uint32_t symbol) {
    Cdf *slots[MAX_VALUE_EXPERTS];
    uint32_t shares[MAX_VALUE_EXPERTS], chain = stage, shift = 48 - coder->plan.table_bits;
    EACH_EXPERT(form.experts) {
        uint64_t hash = (self->hashes[expert] + node * HASH_NODE) >> shift;
        Cdf *slot = slots[expert] = coder->table + (hash >> 16);
        uint32_t check = hash & 0xFC00, visits = slot->lanes[0] - check;
        if (__builtin_expect(visits - FEW_VISITS <= MAX_COUNT - FEW_VISITS, 1)) continue;
        if (expert) chain += STAGES << (expert - 1);
        if (visits - 1 < MAX_COUNT) continue;
        Lanes16 start = cdf_load(expert ? slots[expert - 1] : &UNIFORM);
        cdf_store(slot, start, check);
        if (!form.decoding) coder->fresh++;
    }

    Switcher *model = form.plain ? NULL : chosen_model(coder, chain);
    Weight *weights = coder->weights[chain];
    Lanes16 sum = cdf_load(&FLOORS);
    EACH_EXPERT(form.experts) {
        Lanes16 cdf = cdf_load(slots[expert]);
        uint16_t weight = model ? (uint16_t)(model->weights[expert] * MODEL_SCALE + 0.5)
                                : weights[expert].halves[1];
        sum = cdf_add(sum, cdf, weight);
    }
    Cdf mixture;
    cdf_store(&mixture, sum, 0);

    uint64_t unit = (form.decoding ? self->decoder.range : self->encoder.range) >> CDF_BITS;
    if (form.decoding)
        symbol = cdf_find(sum, (uint32_t)MIN(self->decoder.offset / unit, (1 << CDF_BITS) - 1));
    const Gap gap = GAPS[symbol];
    /* The mixture's last lane may pass CDF_TOP, so that its gap wraps until `top` is added. */
    uint16_t from = mixture.lanes[symbol];
    uint16_t size = (uint16_t)(cdf_share(&mixture, gap) + gap.top - 1);
    if (form.decoding) take_share(&self->decoder, unit, from, size);
    else put_share(&self->encoder, unit, from, size); /* not decoding: the encoder's */

    EACH_EXPERT(form.experts) {
        shares[expert] = cdf_share(slots[expert], gap);
        assert(0 < shares[expert] && shares[expert] <= CDF_TOP + 1); /* a CDF never falls */
    }
    double probability = model ? step_chosen_model(model, shares)
                               : (double)(int64_t)step_soft_bayes(weights, shares, form.experts) /
                                     ((double)ALL_WEIGHT * (1 << CDF_BITS));
    if (!form.plain && coder->trace) { /* not decoding: for reports and the planner */
        Round *round = coder->trace++;
        *round = (Round){.index = (uint32_t)self->index,
                         .record = coder->plan.column->records[self->index],
                         .probability = (float)probability,
                         .chain = (uint8_t)chain,
                         .symbol = (uint8_t)symbol};
        for (uint32_t expert = 0; expert < form.experts; expert++)
            round->likelihoods[expert] = (uint16_t)shares[expert];
    }

    int16_t dither = (int16_t)(++self->clock * 40503); /* 2^16 over the golden ratio */
    Lanes16 target = cdf_load(&CERTAINTIES[symbol]);
    EACH_EXPERT(form.experts) {
        const ValueContext *context = &coder->plan.contexts[MAX_CANDIDATES + expert];
        Lanes16 cdf = cdf_load(slots[expert]);
        uint32_t tag = slots[expert]->lanes[0];
        size_t visits = tag & MAX_COUNT;
        const Pace *pace = &coder->paces[4 * visits + 4 + context->inertia];
        cdf_store(slots[expert], cdf_move(cdf, target, pace, dither),
                  tag + (visits < context->limit));
    }
    return symbol;
}
