/* Building a context pool from its plan, which `ContextPool.pack` in pools.py lays out. */
#include "context_pool.h"

#define MAX_TABLE_MEGABYTES 2048
#define MAX_SETS (1 << 19)

static void context_destroy(ContextPool *self) {
    if (!self) return;
    release(self->counters.table);
    release(self->blends.weights);
    release(self->blends.stack_weights);
    release(self->blends.uses);
    for (size_t index = 0; index < MAX_MATCHES; index++) release(self->match[index].last_seen);
    release(self);
}

static Status read_raw_experts(ContextPool *self, Reader *plan, size_t length) {
    Counters *counters = &self->counters;
    for (size_t lane = 0; lane < MAX_LANES; lane++) {
        counters->bucket[lane] = &self->spare;
        counters->map_start[lane] = (int32_t)(lane * MAP_SIZE);
    }
    for (size_t lane = 0; lane < self->contexts + self->matches; lane++) {
        for (int textual = 0; textual < 2; textual++) {
            Context *context = &self->context[textual][lane];
            read_bytes(plan, context->mask, sizeof context->mask);
            for (int index = 0; index < CONTEXT_FEATURES; index++)
                if ((context->feature[index] = read_u32(plan)) >= FEATURES) return BAD_PLAN;
        }
        uint32_t limit = read_u32(plan), minimum = read_u32(plan);
        if (!limit || limit > 255 || minimum > MAX_VERIFIED || (minimum > 0) != (lane >= self->contexts))
            return BAD_PLAN;
        counters->limit[lane] = (int32_t)limit;
        if (minimum && !match_start(&self->match[lane - self->contexts], minimum, length)) return NO_MEMORY;
    }
    return OK;
}

static Status read_blends(ContextPool *self, Reader *plan) {
    Blends *blends = &self->blends;
    size_t count = self->blend_count, inputs = INPUTS * self->lanes;
    uint32_t sets = 0;
    for (size_t blend = 0; blend < count + STACKS; blend++) {
        Selector *selector = &blends->selector[blend];
        uint32_t first = read_u32(plan), second = read_u32(plan), cue = read_u32(plan);
        double rate = read_double(plan);
        if (first >= SMALL_FEATURES || second >= SMALL_FEATURES || cue >= CUES || !(rate >= 1e-6 && rate <= 0.1))
            return BAD_PLAN;
        if (blend == count) blends->sets = sets;
        *selector = (Selector){{first, second}, cue, sets, sets};
        blends->rate[blend] = (float)rate;
        sets += (uint32_t)feature_range[first] * feature_range[second] * cue_range[cue];
        if (sets > MAX_SETS) return BAD_PLAN;
    }
    /* One more set of each kind holds the weights to start from. */
    blends->weights = allocate(sizeof(float) * inputs * (blends->sets + 1));
    blends->stack_weights = allocate(sizeof(float) * count * (sets - blends->sets + 1));
    blends->uses = allocate(sizeof(float) * sets);
    if (!blends->weights || !blends->stack_weights || !blends->uses) return NO_MEMORY;
    float *first = blends->weights + inputs * blends->sets;
    float *first_stack = blends->stack_weights + count * (sets - blends->sets);
    size_t used = self->contexts + self->matches;
    for (size_t lane = 0; lane < used; lane++) {
        first[lane] = TF(11,1.5) / (float)used;
        first[self->lanes + lane] = TF(12,1.0) / (float)used;
    }
    for (size_t blend = 0; blend < count; blend++) first_stack[blend] = 1 / (float)count;
    for (size_t blend = 0; blend < count + STACKS; blend++) blends->chosen[blend] = blend < count ? first : first_stack;
    return OK;
}

static Status read_experts(ContextPool *self, Reader *plan) {
    bool taken[POOL_LANES] = {false};
    size_t blend_lanes = self->blend_count ? self->blend_count + STACKS : 0;
    for (size_t expert = 0; expert < self->experts; expert++) {
        uint32_t lane = read_u32(plan);
        bool exists = lane < self->contexts + self->matches || lane == UNIFORM_LANE ||
                      (lane >= MAX_LANES && lane < MAX_LANES + blend_lanes);
        if (!exists || taken[lane]) return BAD_PLAN;
        taken[lane] = true;
        self->lane_of[expert] = (uint8_t)lane;
    }
    return read_exactly(plan) ? OK : BAD_PLAN;
}

static Status read_context_plan(ContextPool *self, Reader *plan, size_t length) {
    uint64_t megabytes = read_u32(plan);
    self->contexts = read_u32(plan);
    self->matches = read_u32(plan);
    self->ranked = read_u32(plan);
    self->blend_count = read_u32(plan);
    self->experts = read_u32(plan);
    size_t used = self->contexts + self->matches;
    if (!megabytes || megabytes > MAX_TABLE_MEGABYTES || self->contexts > MAX_LANES ||
        self->matches > MAX_MATCHES || used > MAX_LANES || self->ranked > MIN(self->contexts, MAX_RANKED) ||
        self->blend_count > MAX_BLENDS || self->blend_count % 4 || (self->blend_count && !used) ||
        !self->experts || self->experts > POOL_LANES)
        return BAD_PLAN;
    self->lanes = (used + GROUP - 1) / GROUP * GROUP;
    self->position_mask = (uint32_t)(((uint64_t)1 << bit_length((uint32_t)length)) - 1);

    Status status = read_raw_experts(self, plan, length);
    if (status == OK && self->blend_count) status = read_blends(self, plan);
    if (status == OK) status = read_experts(self, plan);
    if (status != OK) return status;

    /* Each expert can fill two buckets a byte, but few come near that. */
    self->counters.buckets = MIN(megabytes << 14, ((uint64_t)length + 1024) * (used + 1)) & ~(uint64_t)1;
    self->counters.table = allocate(self->counters.buckets * sizeof(Bucket));
    if (!self->counters.table) return NO_MEMORY;
    features_start(&self->features);
    context_fetch_byte(self);
    context_begin_byte(self);
    return OK;
}

static Status context_create(ContextPool **result, Reader *plan, size_t length) {
    ContextPool *self = *result = allocate(sizeof *self);
    return self ? read_context_plan(self, plan, length) : NO_MEMORY;
}
