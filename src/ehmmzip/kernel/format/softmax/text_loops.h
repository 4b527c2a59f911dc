/* A byte as a question and a few steps, compiled once for each backend. */
#pragma once

#include "format/softmax/history.h"
#include "format/softmax/step.h"
#include "format/switcher/switcher.h"

#define MOST_VISITS 511

/* The state that changes at every byte, apart from the coder so that it can be in registers. */
typedef struct {
    History history;
    RangeEncoder encoder;
    RangeDecoder decoder;
    double probability; /* of the byte at hand, for reports */
} Cursor;

/* The first contexts have too many slots for the cache. Ask for those that follow `byte`, at the
 * root and the nodes next to it. */
INLINE void prefetch_after(const TextCoder *coder, const History *history, uint32_t byte) {
    uint32_t last_4 = (uint32_t)(history->last_8 >> 40) | byte << 24;
    uint32_t contexts[] = {last_4 >> 16, last_4, longer_word(history, coder->folded[byte])};
    for (uint32_t context = 0; context < 3; context++) {
        uint32_t hash = hash_of(context, contexts[context]);
        const Slot *slot = coder->slots + (hash >> coder->slot_shift);
        __builtin_prefetch(slot, 1);
        __builtin_prefetch(slot + 4, 1);
    }
}

/* Code `byte`, or decode it, a step for each node on its path. */
INLINE uint32_t code_steps(TextCoder *coder, Cursor *self, bool decoding, bool refused,
                           uint32_t byte) {
    if (!decoding) prefetch_after(coder, &self->history, byte); /* not decoding: the encoder's */
    Features known = features_of(coder, &self->history, refused);
    Step step;
    hash_contexts(&step, known.contexts);
    uint32_t at = 0;
    while (at < BYTE) {
        const TreeNode *node = &coder->nodes[at];
        Parameters with;
        with.biases[GUESSES] = &coder->by_byte[at][known.last];
        for (uint32_t which = 0; which < GUESSES; which++)
            with.biases[which] =
                &coder->by_guess[which][known.trusts[which]][node->lane_of[known.guesses[which]]];
        uint32_t grade = node->lane_of[known.guesses[LONG_MATCH]] == NO_LANE ? 0 : known.grade + 1;
        with.weights[0] = &coder->by_match[self->history.field][grade][look_up(&step, coder, at)];
        with.weights[1] = &coder->by_word[at > 0][known.in_word];
        Row starts;
        predict(&step, with, &node->unused, &starts);

        uint64_t unit = (decoding ? self->decoder.range : self->encoder.range) >> SHARE_BITS;
        uint32_t lane =
            decoding ? lane_at(&starts, (uint32_t)MIN(self->decoder.offset / unit, INT16_MAX))
                     : node->lane_of[byte];
        uint32_t from = (uint32_t)starts.lanes[lane], size = (uint32_t)step.shares.lanes[lane] + 1;
        if (UNLIKELY((at = node->child[lane]) == NO_CHILD)) {
            coder->status = BAD_DATA;
            break;
        }
        if (decoding) {
            if (at >= BYTE) prefetch_after(coder, &self->history, at - BYTE);
            take_share(&self->decoder, unit, from, size);
        } else { /* not decoding: the encoder's */
            put_share(&self->encoder, unit, from, size);
            self->probability *= size * (1.0 / (1 << SHARE_BITS));
        }
        learn(&step, with, lane);
    }
    return at & 255;
}

/* Code whether the byte is the long match's guess, which has that `share`. */
INLINE bool code_answer(Cursor *self, bool decoding, uint32_t share, bool hit) {
    if (decoding) return !decode_bit(&self->decoder, share);
    /* not decoding from here: the encoder's */
    encode_bit(&self->encoder, share, !hit);
    self->probability *= (hit ? share : CERTAIN - share) * (1.0 / CERTAIN);
    return hit;
}

/* Where the long match is sure enough, a byte is first asked to be its guess. One that is takes no
 * steps, and so a fraction of the time. */
INLINE uint32_t code_byte(TextCoder *coder, Cursor *self, bool decoding, uint32_t byte) {
    const History *history = &self->history;
    uint32_t guess = coder->text[history->match];
    uint8_t *streak = NULL;
    Hits *hits = NULL;
    if (history->match_length >= LONG_FROM) {
        streak = streak_of(coder, history, guess);
        hits = &coder->hits[situation_of(coder, history, guess, *streak)];
    }
    bool asked = hits && hits->share > coder->sure;
    if (asked && code_answer(self, decoding, hits->share, byte == guess)) byte = guess;
    else byte = code_steps(coder, self, decoding, asked, byte);
    if (!hits) return byte;
    uint32_t shift = bit_length(hits->visits += hits->visits < MOST_VISITS);
    if (byte == guess) hits->share += (CERTAIN - 1 - hits->share) >> shift;
    else hits->share -= hits->share >> shift;
    *streak = byte == guess ? *streak + (*streak < UINT8_MAX) : 0;
    return byte;
}

INLINE void code_bytes(TextCoder *coder, size_t count, double *bits, bool decoding) {
    Cursor self = {coder->history, coder->encoder, coder->decoder, 1};
    for (size_t done = 0; done < count; done++) {
        uint8_t *next = coder->text + self.history.place;
        self.probability = 1;
        uint32_t byte = code_byte(coder, &self, decoding, decoding ? 0 : *next);
        if (decoding) *next = (uint8_t)byte;
        else if (bits) bits[done] = codelength(self.probability); /* not decoding: for reports */
        learn_byte(coder, &self.history, byte);
    }
    coder->history = self.history;
    if (decoding) coder->decoder = self.decoder;
    else coder->encoder = self.encoder; /* not decoding: the encoder's */
}

INLINE void code_text(TextCoder *coder, size_t count, double *bits) {
    if (!coder->words) code_bytes(coder, count, NULL, true);
    else code_bytes(coder, count, bits, false); /* not decoding: the encoder's */
}
