/* The feature extractor takes in the rounds one by one, and keeps the features up to date. Its
 * schema says whether they are plain bytes, the cells of a table or numbers. It also says which
 * chain the next round belongs to. */
#pragma once

#include "format/coder/coder.h"
#include "format/features/bytes.h"
#include "format/features/cells.h"
#include "format/features/template_match.h"
#include "format/features/numbers.h"

typedef enum { BYTES, CELLS, NUMBERS, SCHEMAS } Schema;

typedef struct {
    uint32_t kind;
    uint32_t places, chains, chain; /* a place's chain is the place, modulo `chains` */
    uint8_t chain_of[8 * MAX_CHANNELS];
    uint32_t terms[MAX_CHAINS][3]; /* of each chain's estimate */
    bool matches_templates;
    Features features;
    union {
        Cells cells;
        Numbers numbers;
    };
    TemplateMatch template_match;
} Extractor;

/* Have the extractor keep `feature` up to date for `chain`, or with MAX_CHAINS for all. */
static bool extractor_needs(Extractor *self, uint32_t feature, size_t chain) {
    if (feature >= FEATURES) return false;
    self->matches_templates |= feature >= TEMPLATE && feature <= TEMPLATE_MATCH_STATE;
    bool split = self->kind == BYTES && chain < MAX_CHAINS;
    for (size_t textual = 0; textual < 2 && feature < BYTE_FEATURES; textual++)
        if (!split || self->chain_of[!textual] == chain)
            self->features.trackers[textual] |= trackers_for[feature];
    return true;
}

static bool read_schema(Extractor *self, Reader *config) {
    self->kind = read_u32(config);
    self->chains = read_u32(config);
    if (self->kind == BYTES) {
        self->places = 2;
    } else if (self->kind == CELLS && read_syntax(&self->cells.syntax, config)) {
        self->places = self->cells.syntax.columns;
    } else if (self->kind == NUMBERS && read_layout(&self->numbers.series.layout, config)) {
        const Layout *layout = &self->numbers.series.layout;
        self->places = layout->channels * (layout->bytewise ? layout->width : 1);
    }
    if (self->places - 1 >= sizeof self->chain_of || self->chains - 1 >= MAX_CHAINS) return false;
    for (size_t place = 0; place < self->places; place++)
        self->chain_of[place] = (uint8_t)(place % self->chains);
    read_bytes(config, self->terms, self->chains * sizeof *self->terms);
    for (size_t chain = 0; chain < self->chains; chain++)
        for (size_t term = 0; term < 3; term++) {
            if (self->terms[chain][term] >= FEATURES) return false;
            if (self->kind == CELLS) self->cells.estimates |= self->terms[chain][term];
        }
    return true;
}

/* How many values a feature has, if they are few enough to pick a blend's weights; or else 0. */
static uint32_t range_of(const Extractor *self, uint32_t feature) {
    static const uint16_t ranges[NAMED_FEATURES] = {
        [GUESS_CONFIDENCE] = 8, [TEMPLATE_MATCH_STATE] = REFERENCE_STATES, [OFFSET] = 256,
        [UP_STATE] = REFERENCE_STATES, [ESTIMATED_STATE] = REFERENCE_STATES, [AGREED] = 8,
        [NEAR_COARSE] = 86, [WIDE_COARSE] = 86, [SLOW_ERROR] = 128, [RESIDUAL_1] = 86,
        [RESIDUAL_SIBLING] = 86, [FIELD] = FIELDS,
    };
    if (feature < SMALL_FEATURES) return feature_range[feature];
    return feature == PLACE ? self->places : feature < NAMED_FEATURES ? ranges[feature] : 0;
}

INLINE size_t mask_size(const Extractor *self) {
    return self->kind == NUMBERS ? self->numbers.series.layout.mask_size : 0;
}

static void extractor_start(Extractor *self) {
    features_start(&self->features);
    if (self->kind == NUMBERS) show_sample(&self->numbers, self->features.value);
}

/* Take in data[position - 1]. */
INLINE void extractor_advance(Extractor *self, const uint8_t *data, size_t position) {
    uint32_t *value = self->features.value;
    features_advance(&self->features, data, position);
    uint64_t recent = self->features.recent[0];
    value[ONWARD_2] = (2 * (recent >> 8) - (recent >> 24)) & 255;
    value[ONWARD_4] = (2 * (recent >> 24) - (recent >> 56)) & 255;
    value[OLDER] = (uint32_t)self->features.recent[1];
    value[OLDEST] = (uint32_t)(self->features.recent[1] >> 32);
    if (self->matches_templates)
        template_match_advance(&self->template_match, value, data, position);
    if (self->kind == BYTES) {
        value[PLACE] = !value[TEXTUAL];
    } else if (self->kind == NUMBERS) {
        numbers_advance(&self->numbers, value, data[position - 1]);
    } else {
        Cells *cells = &self->cells;
        if (cells_advance(cells, value, data, position))
            begin_cell(cells, value, data, position,
                       self->terms[self->chain_of[cells->parser.column]]);
        cells_show(cells, value, data);
    }
    assert(value[PLACE] < self->places);
    self->chain = self->chain_of[value[PLACE]];
}
