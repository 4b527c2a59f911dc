/* Building a fixed pool from its config, which `pack_contexts` in pools.py lays out. */
#pragma once

#include "format/experts/fixed_pool.h"

#define MAX_TABLE_MEGABYTES 2048
#define MAX_RANKED 7
#define MAX_SETS (1 << 17) /* in a layer */

static void context_destroy(ContextPool *self) {
    if (!self) return;
    release(self->counters.table);
    release(self->blends.weights);
    release(self->stacks.weights);
    for (size_t index = 0; index < MAX_MATCHES; index++) release(self->match[index].last_seen);
    release(self);
}

/* An expert that goes by the same things in text and in binary data keeps one set of counts. */
static bool read_contexts(ContextPool *self, size_t lane, Reader *config) {
    for (int textual = 0; textual < 2; textual++) {
        Context *context = &self->context[textual][lane];
        read_bytes(config, context->mask, sizeof context->mask);
        for (int index = 0; index < CONTEXT_FEATURES; index++) {
            uint32_t feature = context->feature[index] = read_u32(config);
            /* SURPRISES is not yet known when an encoder hashes its contexts. */
            if (feature >= BYTE_FEATURES || feature == SURPRISES) return false;
            self->features.trackers[textual] |= trackers_for[feature];
        }
        const uint32_t *named = context->feature;
        context->plain = !(context->mask[1] | named[0] | named[1] | named[2]);
        context->salt = (uint16_t)(2 * lane);
    }
    Context *binary = &self->context[0][lane], *text = &self->context[1][lane];
    text->salt += memcmp(binary, text, sizeof *text) != 0;
    return true;
}

static bool match_start(Match *self, uint32_t minimum, size_t length) {
    uint32_t bits = MIN(MAX(bit_length((uint32_t)length), 8), 21);
    self->minimum = minimum;
    match_place(self, allocate(sizeof(uint32_t) << bits), bits);
    return self->last_seen != NULL;
}

static Status read_raw_experts(ContextPool *self, Reader *config, size_t length) {
    Counters *counters = &self->counters;
    size_t contexts = self->shape.contexts;
    for (size_t lane = 0; lane < MAX_RAW; lane++) {
        for (size_t map = 0; map < MAPS; map++)
            counters->map_start[map][lane] = (int32_t)((map * MAX_RAW + lane) * MAP_SIZE);
    }
    for (size_t lane = 0; lane < raw_experts(self->shape); lane++) {
        if (!read_contexts(self, lane, config)) return BAD_CONFIG;
        uint32_t limit = read_u32(config), minimum = read_u32(config), ranked = read_u32(config);
        if (limit < 6 || limit > MAX_COUNT || ranked > 1) return BAD_CONFIG;
        if (minimum > MAX_VERIFIED || minimum == 1 || (minimum > 0) != (lane >= contexts))
            return BAD_CONFIG;
        counters->limit[lane] = (int32_t)limit;
        if (__builtin_popcount(self->ranked) < MAX_RANKED) self->ranked |= ranked << lane;
        if (minimum && !match_start(&self->match[lane - contexts], minimum, length))
            return NO_MEMORY;
    }
    return OK;
}

/* One set more than the selectors need holds the weights to start from: `*first`. */
static Status read_layer(Layer *self, LayerSize size, Reader *config, Features *features,
                         float **first) {
    uint32_t sets = 0;
    for (size_t blend = 0; blend < size.blends; blend++) {
        uint32_t one = read_u32(config), other = read_u32(config), selector = read_u32(config);
        if (one >= SMALL_FEATURES || other >= SMALL_FEATURES || selector >= SELECTORS)
            return BAD_CONFIG;
        if (!read_rate(config, 0.1, &self->rate[blend])) return BAD_CONFIG;
        self->choice[blend] = (SetChoice){{one, other}, selector, sets, sets};
        sets += (uint32_t)feature_range[one] * feature_range[other] * selector_range[selector];
        if (sets > MAX_SETS) return BAD_CONFIG;
        for (int textual = 0; textual < 2; textual++)
            features->trackers[textual] |= trackers_for[one] | trackers_for[other];
    }
    self->weights = allocate(sizeof(float) * (size.inputs + 1) * (sets + 1));
    if (!self->weights) return NO_MEMORY;
    *first = self->weights + size.inputs * sets;
    self->errors = *first + size.inputs;
    for (size_t blend = 0; blend < size.blends; blend++) self->chosen[blend] = *first;
    return OK;
}

static Status read_layers(ContextPool *self, Reader *config) {
    Shape shape = self->shape;
    size_t used = raw_experts(shape);
    float *first;
    Status status = read_layer(&self->blends, blend_size(shape), config, &self->features, &first);
    if (status != OK) return status;
    for (size_t lane = 0; lane < used; lane++) {
        first[lane] = 1.5f / (float)used;
        first[raw_lanes(shape) + lane] = 1.0f / (float)used;
    }
    status = read_layer(&self->stacks, stack_size(shape), config, &self->features, &first);
    if (status != OK) return status;
    for (size_t blend = 0; blend < shape.blends; blend++) first[blend] = 1 / (float)shape.blends;
    return OK;
}

static bool read_lanes(ContextPool *self, Reader *config) {
    Shape shape = self->shape;
    bool taken[MAX_POOL_EXPERTS] = {false};
    self->in_order = self->experts == all_experts(shape);
    for (size_t expert = 0; expert < self->experts; expert++) {
        uint32_t lane = read_u32(config);
        bool padding = lane >= raw_experts(shape) && lane < raw_lanes(shape);
        if (lane > raw_lanes(shape) + mixer_lanes(shape) || padding || taken[lane]) return false;
        taken[lane] = true;
        self->lane_of[expert] = (uint8_t)lane;
        self->in_order &= !expert || lane > self->lane_of[expert - 1];
    }
    return true;
}

static bool read_shape(Shape *shape, Reader *config) {
    shape->contexts = read_u32(config);
    shape->matches = read_u32(config);
    shape->inputs = read_u32(config);
    shape->blends = read_u32(config);
    shape->stacks = read_u32(config);
    return shape->matches <= MAX_MATCHES && shape->contexts <= MAX_RAW - shape->matches &&
           shape->inputs >= 2 && shape->inputs <= MAX_INPUTS && shape->blends <= MAX_BLENDS &&
           shape->blends % 4 == 0 && (!shape->blends || raw_lanes(*shape)) &&
           (!shape->stacks || (shape->stacks == STACKS && shape->blends));
}

static void number_parts(ContextPool *self, uint32_t node, uint32_t depth, uint32_t *count) {
    if (node >= LEAF) return;
    if (depth % BUCKET_DEPTH == 0) self->part[node] = (uint8_t)(*count)++;
    for (int bit = 0; bit < 2; bit++)
        number_parts(self, self->tree.child[node][bit], depth + 1, count);
}

/* `*result` needs `context_destroy` whatever the status. */
static Status context_create(ContextPool **result, Reader *config, size_t length) {
    ContextPool *self = *result = allocate(sizeof *self);
    if (!self) return NO_MEMORY;
    uint64_t megabytes = read_u32(config);
    self->guess_from = read_u32(config);
    self->experts = read_u32(config);
    if (!megabytes || megabytes > MAX_TABLE_MEGABYTES || !self->experts ||
        self->experts > MAX_POOL_EXPERTS || !read_shape(&self->shape, config))
        return BAD_CONFIG;
    Status status = read_raw_experts(self, config, length);
    if (status == OK) status = read_layers(self, config);
    if (status != OK) return status;
    if (!read_lanes(self, config) || !read_tree(&self->tree, config) || !read_exactly(config))
        return BAD_CONFIG;

    /* An expert can fill two buckets a byte, but few come near that. */
    uint64_t wanted = ((uint64_t)length + 1024) * (self->shape.contexts + 1);
    self->counters.buckets = MIN(megabytes << 14, wanted) & ~(PAGE / sizeof(Bucket) - 1);
    self->counters.table = allocate(self->counters.buckets * sizeof(Bucket));
    if (!self->counters.table) return NO_MEMORY;
    self->counters.map = self->maps;
    self->counters.guesses = self->guesses;
    self->position_mask = (uint32_t)(((uint64_t)1 << bit_length((uint32_t)length)) - 1);
    uint32_t parts = 0;
    number_parts(self, 0, 0, &parts);
    features_start(&self->features);
    self->tree.even[GUESS] = 1 / (float)self->tree.leaves;
    hash_contexts(self, self->shape, NULL);
    context_begin_byte(self, self->shape);
    return OK;
}
