/* Building a planned pool from its config, which `pack_pool` in experts/packing.py lays out. All
 * tables lie in one allocation, so that a primed pool is copied by one memcpy. */
#pragma once

#include "format/experts/planned_pool.h"

#define MAX_BUCKETS ((uint64_t)1 << 25)
#define MAX_WEIGHTS ((size_t)3 << 22) /* in a layer */

/* The tables' sizes, which say how much to allocate. */
typedef struct {
    uint32_t buckets, guess_bits, run_bits, match_bits, extra_bytes;
    uint32_t sets[2]; /* of the blends and of the stacks */
} Sizes;

static bool read_shape(Planned *self, Reader *config) {
    Shape *shape = &self->shape;
    shape->raw = self->contexts.raw = read_u32(config);
    shape->inputs = read_u32(config);
    shape->blends = read_u32(config);
    shape->stacks = read_u32(config);
    return shape->raw - 1 < MAX_RAW && shape->raw % 4 == 0 && shape->inputs >= 2 &&
           shape->inputs <= MAX_INPUTS && shape->blends <= MAX_BLENDS && shape->blends % 4 == 0 &&
           (!shape->stacks || (shape->stacks == STACKS && shape->blends));
}

static bool read_sizes(Planned *self, Sizes *sizes, Reader *config) {
    self->capacity = read_u32(config);
    self->primer = read_u32(config);
    read_bytes(config, sizes, offsetof(Sizes, sets));
    return self->capacity <= MAX_ROUNDS && self->primer <= self->capacity && sizes->buckets &&
           sizes->buckets <= MAX_BUCKETS && sizes->buckets % (PAGE / sizeof(Bucket)) == 0 &&
           sizes->guess_bits - 8 <= 16 && sizes->run_bits - 8 <= 16 &&
           sizes->match_bits - 8 <= 16 && sizes->extra_bytes <= config->left;
}

static bool read_tuning(Planned *self, Reader *config) {
    Contexts *contexts = &self->contexts;
    uint32_t limit = read_u32(config);
    contexts->guess_under = read_u32(config);
    contexts->sleep_under = read_u32(config);
    contexts->matches = read_u32(config);
    if (limit < 6 || limit > MAX_COUNT || contexts->matches > MATCHES_USED) return false;
    if (contexts->guess_under > 1 << RATE_BITS || contexts->sleep_under > 1 << (RATE_BITS - 1))
        return false; /* not decoding: a refusal */
    for (size_t lane = 0; lane < MAX_RAW; lane++) self->counters.limit[lane] = (int32_t)limit;
    for (size_t index = 0; index < contexts->matches; index++)
        if ((contexts->match[index].minimum = read_u32(config)) - 2 > MAX_VERIFIED - 2)
            return false; /* not decoding: a refusal */
    return read_rate(config, 1, &self->small_miss);
}

static bool read_contexts(Contexts *self, Reader *config) {
    for (size_t chain = 0; chain < self->extractor.chains; chain++)
        for (ContextSpec *spec = self->spec[chain]; spec <= self->spec[chain] + self->raw; spec++) {
            if (!read_spec(spec, config)) return false;
            for (size_t index = 0; index < CONTEXT_PARTS; index++)
                extractor_needs(&self->extractor, spec->feature[index], chain);
        }
    return true;
}

/* The context state takes SURPRISES for 0, so it can only be a mixer's second feature. */
static bool read_layer(Planned *self, Layer *layer, LayerSize size, size_t first, uint32_t *sets,
                       Reader *config) {
    Extractor *extractor = &self->contexts.extractor;
    for (size_t mixer = 0; mixer < size.blends; mixer++) {
        uint32_t one = read_u32(config), other = read_u32(config), selector = read_u32(config);
        if (!extractor_needs(extractor, one, MAX_CHAINS) ||
            !extractor_needs(extractor, other, MAX_CHAINS))
            return false; /* not decoding: a refusal */
        if (selector >= SELECTORS || !read_rate(config, 0.1, &layer->rate[mixer])) return false;
        uint64_t each = (uint64_t)selector_range[selector] * range_of(extractor, one);
        each *= range_of(extractor, other);
        if (!each || (*sets + each * extractor->chains) * size.inputs > MAX_WEIGHTS) return false;
        layer->choice[mixer].selector = selector;
        self->contexts.set_index[first + mixer] = (SetIndex){{one, other},
                                                             range_of(extractor, other),
                                                             *sets,
                                                             (uint32_t)each,
                                                             selector_range[selector]};
        self->surprised |= (uint32_t)(other == SURPRISES) << (first + mixer);
        *sets += (uint32_t)each * extractor->chains;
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

/* One set more than the mixers need holds the weights to start from. */
static float *carve_layer(Arena *arena, Layer *layer, LayerSize size, size_t sets) {
    layer->weights = carve(arena, sizeof(float) * size.inputs * (sets + 1));
    layer->errors = carve(arena, sizeof(float) * sets);
    float *first = arena->start ? layer->weights + size.inputs * sets : NULL;
    for (size_t mixer = 0; mixer < size.blends; mixer++) layer->chosen[mixer] = first;
    return first;
}

static size_t carve_tables(Planned *self, const Sizes *sizes, char *start) {
    Arena arena = {start, sizeof *self};
    Contexts *contexts = &self->contexts;
    Counters *counters = &self->counters;
    Shape shape = self->shape;
    size_t maps = 2 * contexts->extractor.chains * shape.raw; /* for guesses, and for the tree */
    counters->map = carve(&arena, sizeof(int32_t) * maps * MAP_SIZE);
    counters->guesses = carve(&arena, sizeof(int32_t) << sizes->guess_bits);
    contexts->miss_rates =
        carve(&arena, 2 * sizeof(uint32_t) * MISS_RATES * contexts->extractor.chains);
    contexts->run_table = carve(&arena, sizeof(uint32_t) << sizes->run_bits);
    for (size_t index = 0; index < contexts->matches; index++)
        match_place(&contexts->match[index], carve(&arena, sizeof(uint32_t) << sizes->match_bits),
                    sizes->match_bits);
    float *blend = carve_layer(&arena, &self->blends, blend_size(shape), sizes->sets[0]);
    float *stack = carve_layer(&arena, &self->stacks, stack_size(shape), sizes->sets[1]);
    for (size_t lane = 0; start && lane < shape.raw; lane++) {
        blend[lane] = 1.5f / (float)MAX(shape.raw, 6);
        blend[raw_lanes(shape) + lane] = 1.0f / (float)MAX(shape.raw, 6);
    }
    for (size_t mixer = 0; start && mixer < shape.blends; mixer++)
        stack[mixer] = 1 / (float)shape.blends;
    if (contexts->extractor.kind == NUMBERS) {
        Numbers *numbers = &contexts->extractor.numbers;
        void *memory = carve(&arena, series_bytes(&numbers->series.layout));
        if (start) series_place(&numbers->series, memory);
        numbers->extra = (ExtraBits){carve(&arena, sizes->extra_bytes), sizes->extra_bytes, 0};
    }
    counters->table = carve(&arena, sizes->buckets * sizeof(Bucket));
    return arena.used;
}

static bool read_pool(Planned *self, Sizes *sizes, Reader *config) {
    return read_shape(self, config) && read_sizes(self, sizes, config) &&
           read_tuning(self, config) && read_schema(&self->contexts.extractor, config) &&
           read_contexts(&self->contexts, config) &&
           read_layer(self, &self->blends, blend_size(self->shape), 0, &sizes->sets[0], config) &&
           read_layer(self, &self->stacks, stack_size(self->shape), self->shape.blends,
                      &sizes->sets[1], config) &&
           read_tree(&self->tree, config) && !config->overrun &&
           config->left == sizes->extra_bytes + mask_size(&self->contexts.extractor);
}

/* The config is read twice: to check it and learn its size, and then into its place. */
static Status planned_create(Planned **result, Reader config) {
    Planned *self = allocate(sizeof *self);
    if (!self) return NO_MEMORY;
    Sizes sizes = {0};
    Reader first = config;
    size_t size = read_pool(self, &sizes, &first) ? carve_tables(self, &sizes, NULL) : 0;
    release(self);
    if (!size) return BAD_CONFIG;
    if (!(self = *result = allocate(size))) return NO_MEMORY;
    sizes = (Sizes){0};
    read_pool(self, &sizes, &config);
    self->size = carve_tables(self, &sizes, (char *)self);

    Contexts *contexts = &self->contexts;
    if (contexts->extractor.kind == NUMBERS) {
        Numbers *numbers = &contexts->extractor.numbers;
        read_bytes(&config, numbers->extra.bytes, sizes.extra_bytes);
        read_bytes(&config, numbers->series.mask, numbers->series.layout.mask_size);
    }
    self->counters.buckets = sizes.buckets;
    for (size_t lane = 0; lane < self->shape.raw; lane++)
        self->counters.map_start[1][lane] = (int32_t)(lane * MAP_SIZE);
    self->guess_shift = 64 - sizes.guess_bits;
    contexts->run_shift = 64 - sizes.run_bits;
    contexts->position_mask = (uint32_t)(((uint64_t)1 << bit_length((uint32_t)self->capacity)) - 1);
    uint32_t spec = 0;
    number_parts(self, 0, 0, &spec);
    extractor_start(&contexts->extractor);
    find_run(contexts);
    make_guess(contexts, (const uint8_t[1]){0}, 0);
    return OK;
}

/* A pool that stands where `self` does, between rounds. Numbers are never copied. */
static inline Planned *planned_copy(const Planned *self) {
    ASAN_UNPOISON_MEMORY_REGION(self, self->size);
    Planned *copy = self->contexts.extractor.kind == NUMBERS ? NULL : duplicate(self, self->size);
    if (!copy) return NULL;
#define MOVE(field) \
    (copy->field = \
         self->field ? (void *)((char *)copy + ((char *)self->field - (char *)self)) : NULL)
    MOVE(counters.map), MOVE(counters.guesses), MOVE(counters.table);
    MOVE(contexts.run_table), MOVE(contexts.run_entry);
    MOVE(contexts.miss_rates), MOVE(contexts.miss_entry);
    for (size_t index = 0; index < MATCHES_USED; index++)
        MOVE(contexts.match[index].last_seen), MOVE(contexts.match[index].entry);
    MOVE(blends.weights), MOVE(blends.errors), MOVE(stacks.weights), MOVE(stacks.errors);
    for (size_t mixer = 0; mixer < MAX_BLENDS; mixer++)
        MOVE(blends.chosen[mixer]), MOVE(stacks.chosen[mixer]);
    return copy;
}
