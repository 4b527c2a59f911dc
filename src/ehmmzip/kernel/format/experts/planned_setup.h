/* Building a planned pool from its plan, which `pack_pool` in experts/packing.py lays out. */
#pragma once

#include "format/experts/planned_pool.h"

#define MAX_BUCKETS ((uint64_t)1 << 25)
#define MAX_WEIGHTS ((size_t)3 << 22) /* in a layer */

/* The tables' sizes, which say how much to allocate. */
typedef struct {
    uint32_t buckets, guess_bits, scout_bits, match_bits, spare_bytes;
    uint32_t sets[2]; /* of the blends and of the stacks */
} Sizes;

static bool read_shape(Planned *self, Reader *plan) {
    Shape *shape = &self->shape;
    shape->raw = self->lookout.raw = read_u32(plan);
    shape->inputs = read_u32(plan);
    shape->blends = read_u32(plan);
    shape->stacks = read_u32(plan);
    return shape->raw - 1 < MAX_RAW && shape->raw % 4 == 0 && shape->inputs >= 2 &&
           shape->inputs <= MAX_INPUTS && shape->blends <= MAX_BLENDS && shape->blends % 4 == 0 &&
           (!shape->stacks || (shape->stacks == STACKS && shape->blends));
}

static bool read_sizes(Planned *self, Sizes *sizes, Reader *plan) {
    self->capacity = read_u32(plan);
    self->primer = read_u32(plan);
    read_bytes(plan, sizes, offsetof(Sizes, sets));
    return self->capacity <= MAX_ROUNDS && self->primer <= self->capacity && sizes->buckets &&
           sizes->buckets <= MAX_BUCKETS && sizes->buckets % (PAGE / sizeof(Bucket)) == 0 &&
           sizes->guess_bits - 8 <= 16 && sizes->scout_bits - 8 <= 16 &&
           sizes->match_bits - 8 <= 16 && sizes->spare_bytes <= plan->left;
}

static bool read_tuning(Planned *self, Reader *plan) {
    Lookout *lookout = &self->lookout;
    uint32_t limit = read_u32(plan);
    lookout->guess_under = read_u32(plan);
    lookout->sleep_under = read_u32(plan);
    lookout->matches = read_u32(plan);
    if (limit < 6 || limit > MAX_COUNT || lookout->matches > MATCHES_USED) return false;
    if (lookout->guess_under > 1 << SURE_BITS || lookout->sleep_under > 1 << (SURE_BITS - 1))
        return false;
    for (size_t lane = 0; lane < MAX_RAW; lane++) self->counters.limit[lane] = (int32_t)limit;
    for (size_t index = 0; index < lookout->matches; index++)
        if ((lookout->match[index].minimum = read_u32(plan)) - 2 > MAX_VERIFIED - 2) return false;
    return read_rate(plan, 1, &self->small_miss);
}

static bool read_contexts(Lookout *self, Reader *plan) {
    for (size_t chain = 0; chain < self->reading.chains; chain++)
        for (Parts *parts = self->parts[chain]; parts <= self->parts[chain] + self->raw; parts++) {
            if (!read_parts(parts, plan)) return false;
            for (size_t index = 0; index < CONTEXT_PARTS; index++)
                reading_needs(&self->reading, parts->feature[index], chain);
        }
    return true;
}

/* The lookout takes SURPRISES for 0, so it can only be a mix's second feature. */
static bool read_layer(Planned *self, Layer *layer, Wiring wiring, size_t first, uint32_t *sets,
                       Reader *plan) {
    Reading *reading = &self->lookout.reading;
    for (size_t mix = 0; mix < wiring.blends; mix++) {
        uint32_t one = read_u32(plan), other = read_u32(plan), cue = read_u32(plan);
        if (!reading_needs(reading, one, MAX_CHAINS) || !reading_needs(reading, other, MAX_CHAINS))
            return false;
        if (cue >= CUES || !read_rate(plan, 0.1, &layer->rate[mix])) return false;
        uint64_t each = (uint64_t)cue_range[cue] * range_of(reading, one);
        each *= range_of(reading, other);
        if (!each || (*sets + each * reading->chains) * wiring.inputs > MAX_WEIGHTS) return false;
        layer->selector[mix].cue = cue;
        self->lookout.chooser[first + mix] = (Chooser){
            {one, other}, range_of(reading, other), *sets, (uint32_t)each, cue_range[cue]};
        self->surprised |= (uint32_t)(other == SURPRISES) << (first + mix);
        *sets += (uint32_t)each * reading->chains;
    }
    return true;
}

static void number_parts(Planned *self, uint32_t node, uint32_t depth, uint32_t *count) {
    if (node >= LEAF) return;
    if (depth % BUCKET_DEPTH == 0) self->part[node] = (uint8_t)(*count)++;
    for (int bit = 0; bit < 2; bit++)
        number_parts(self, self->tree.child[node][bit], depth + 1, count);
}

/* Hands out the memory after the pool. With no `start`, it only counts. */
typedef struct {
    char *start;
    size_t used;
} Arena;

static void *carve(Arena *arena, size_t size) {
    size_t at = (arena->used + PAGE - 1) / PAGE * PAGE;
    arena->used = at + size + TABLE_GAP;
    if (TABLE_GAP && arena->start) ASAN_POISON_MEMORY_REGION(arena->start + at + size, TABLE_GAP);
    return arena->start ? arena->start + at : NULL;
}

/* One set more than the choosers need holds the weights to start from. */
static float *carve_layer(Arena *arena, Layer *layer, Wiring wiring, size_t sets) {
    layer->weights = carve(arena, sizeof(float) * wiring.inputs * (sets + 1));
    layer->errors = carve(arena, sizeof(float) * sets);
    float *first = arena->start ? layer->weights + wiring.inputs * sets : NULL;
    for (size_t mix = 0; mix < wiring.blends; mix++) layer->chosen[mix] = first;
    return first;
}

static size_t carve_tables(Planned *self, const Sizes *sizes, char *start) {
    Arena arena = {start, sizeof *self};
    Lookout *lookout = &self->lookout;
    Counters *counters = &self->counters;
    Shape shape = self->shape;
    size_t maps = 2 * lookout->reading.chains * shape.raw; /* for guesses, and for the tree */
    counters->map = carve(&arena, sizeof(int32_t) * maps * MAP_SIZE);
    counters->guesses = carve(&arena, sizeof(int32_t) << sizes->guess_bits);
    lookout->records = carve(&arena, 2 * sizeof(uint32_t) * RECORDS * lookout->reading.chains);
    lookout->scouts = carve(&arena, sizeof(uint32_t) << sizes->scout_bits);
    for (size_t index = 0; index < lookout->matches; index++)
        match_place(&lookout->match[index], carve(&arena, sizeof(uint32_t) << sizes->match_bits),
                    sizes->match_bits);
    float *blend = carve_layer(&arena, &self->blends, blend_wiring(shape), sizes->sets[0]);
    float *stack = carve_layer(&arena, &self->stacks, stack_wiring(shape), sizes->sets[1]);
    for (size_t lane = 0; start && lane < shape.raw; lane++) {
        blend[lane] = 1.5f / (float)MAX(shape.raw, 6);
        blend[raw_lanes(shape) + lane] = 1.0f / (float)MAX(shape.raw, 6);
    }
    for (size_t mix = 0; start && mix < shape.blends; mix++) stack[mix] = 1 / (float)shape.blends;
    if (lookout->reading.kind == NUMBERS) {
        Numbers *numbers = &lookout->reading.numbers;
        void *memory = carve(&arena, series_bytes(&numbers->series.layout));
        if (start) series_place(&numbers->series, memory);
        numbers->spare = (Spare){carve(&arena, sizes->spare_bytes), sizes->spare_bytes, 0};
    }
    counters->table = carve(&arena, sizes->buckets * sizeof(Bucket));
    return arena.used;
}

static bool read_pool(Planned *self, Sizes *sizes, Reader *plan) {
    return read_shape(self, plan) && read_sizes(self, sizes, plan) && read_tuning(self, plan) &&
           read_reading(&self->lookout.reading, plan) && read_contexts(&self->lookout, plan) &&
           read_layer(self, &self->blends, blend_wiring(self->shape), 0, &sizes->sets[0], plan) &&
           read_layer(self, &self->stacks, stack_wiring(self->shape), self->shape.blends,
                      &sizes->sets[1], plan) &&
           read_tree(&self->tree, plan) && !plan->overrun && plan->left == sizes->spare_bytes;
}

/* The plan is read twice: to check it and learn its size, and then into its place. */
static Status planned_create(Planned **result, Reader plan) {
    Planned *self = allocate(sizeof *self);
    if (!self) return NO_MEMORY;
    Sizes sizes = {0};
    Reader first = plan;
    size_t size = read_pool(self, &sizes, &first) ? carve_tables(self, &sizes, NULL) : 0;
    release(self);
    if (!size) return BAD_PLAN;
    if (!(self = *result = allocate(size))) return NO_MEMORY;
    sizes = (Sizes){0};
    read_pool(self, &sizes, &plan);
    self->size = carve_tables(self, &sizes, (char *)self);

    Lookout *lookout = &self->lookout;
    if (lookout->reading.kind == NUMBERS)
        read_bytes(&plan, lookout->reading.numbers.spare.bytes, sizes.spare_bytes);
    self->counters.buckets = sizes.buckets;
    for (size_t lane = 0; lane < self->shape.raw; lane++)
        self->counters.map_start[1][lane] = (int32_t)(lane * MAP_SIZE);
    self->guess_shift = 64 - sizes.guess_bits;
    lookout->scout_shift = 64 - sizes.scout_bits;
    lookout->position_mask = (uint32_t)(((uint64_t)1 << bit_length((uint32_t)self->capacity)) - 1);
    uint32_t parts = 0;
    number_parts(self, 0, 0, &parts);
    reading_start(&lookout->reading);
    aim_scout(lookout);
    make_guess(lookout, (const uint8_t[1]){0}, 0);
    return OK;
}

/* A pool that stands where `self` does, between rounds. Numbers are never copied. */
static inline Planned *planned_copy(const Planned *self) {
    ASAN_UNPOISON_MEMORY_REGION(self, self->size);
    Planned *copy = self->lookout.reading.kind == NUMBERS ? NULL : duplicate(self, self->size);
    if (!copy) return NULL;
#define MOVE(field) \
    (copy->field = \
         self->field ? (void *)((char *)copy + ((char *)self->field - (char *)self)) : NULL)
    MOVE(counters.map), MOVE(counters.guesses), MOVE(counters.table);
    MOVE(lookout.scouts), MOVE(lookout.scout), MOVE(lookout.records), MOVE(lookout.record);
    for (size_t index = 0; index < MATCHES_USED; index++)
        MOVE(lookout.match[index].last_seen), MOVE(lookout.match[index].entry);
    MOVE(blends.weights), MOVE(blends.errors), MOVE(stacks.weights), MOVE(stacks.errors);
    for (size_t mix = 0; mix < MAX_BLENDS; mix++)
        MOVE(blends.chosen[mix]), MOVE(stacks.chosen[mix]);
    return copy;
}
