/* A match model that ignores digits, for logs and markup. It expects what came next when the same
 * text, digits apart, was last seen. So it finds its position again after every number, where an
 * ordinary match model is lost. */
#pragma once

#include "format/features/features.h"

#define TEMPLATE_BITS 16

typedef struct {
    uint32_t recent; /* a hash of the last sixteen bytes that are no digits */
    uint32_t source;
    uint32_t last_seen[1 << TEMPLATE_BITS];
} TemplateMatch;

/* Take in data[position - 1]. */
INLINE void template_match_advance(TemplateMatch *self, uint32_t *value, const uint8_t *data,
                                   size_t position) {
    uint32_t byte = data[position - 1], state = FOLLOWING;
    if (is_digit(byte) || (byte == ' ' && value[BYTE_2] == ' ')) {
        self->source++;
        value[TEMPLATE] += 1 + (byte == ' ') * 64;
        state = reference_state(value[TEMPLATE_MATCH_STATE], value[TEMPLATE_MATCH] & 255, byte);
    } else {
        self->recent = (self->recent << 2) + hash_step(0, byte);
        value[TEMPLATE] = hash_step(self->recent, 0);
        value[LINE_SHAPE] = byte == '\n' ? 0 : hash_step(value[LINE_SHAPE], byte);
        uint32_t *entry = &self->last_seen[value[TEMPLATE] >> (32 - TEMPLATE_BITS)];
        self->source = *entry ? *entry : self->source + 1;
        state = *entry ? FOLLOWING : UNDER;
        *entry = (uint32_t)position;
    }
    size_t source = self->source;
    show_reference(value + TEMPLATE_MATCH, state, source < position ? data[source] : 0,
               source + 1 < position ? data[source + 1] : 0);
}
