/* The pool for block-sorted bytes: seven counters and one blend of them.
 *
 * Most sorted bytes repeat the one before, so the first decision is whether this one does. If it
 * does not, more decisions walk the block's Huffman tree down to it. A counter is one
 * probability, picked by a context and moved at a fixed rate. */
#include "common.h"

#define SORTED_EXPERTS 8
#define COUNTERS 7
#define MAX_CODE_LENGTH 11
#define SORTED_LOGIT 13.0f
#define SORTED_EDGE 0x1p-13f /* no counter is surer than this */
#define RUN_STEPS 16

typedef struct {
    float fast, slow, history;
} NodeCounters;

typedef struct {
    Quad rate[2][2]; /* [walking the tree] */
    Quad repeat_weights[RUN_STEPS][2], tree_weights[256 * 8][2];
    float blend_rate[2];
    uint16_t code[256];       /* left-aligned, then a 1 */
    uint16_t child[256][2];   /* a node, or 256 + a byte */

    /* For the first decision. */
    float repeat_fast, repeat_slow, repeat_by_byte[256][RUN_STEPS], repeat_by_pair[256][256], repeat_by_history[1 << 12];
    float repeat_by_runs[RUN_STEPS][RUN_STEPS][RUN_STEPS], repeat_by_gap[RUN_STEPS][RUN_STEPS][RUN_STEPS];
    /* For the tree. */
    float fast[256], slow[256], medium[256], by_byte[256][256], by_second[256][256];
    float by_history[MAX_CODE_LENGTH][256], by_recent[1 << 16];
    uint8_t node_history[256];
    uint8_t last_runs[256];   /* of each byte: the steps of its last two runs */
    uint32_t last_turn[256];
} SortedTables;

/* All that changes at every decision, apart from the tables so that it can stay in registers. */
typedef struct {
    SortedTables *tables;
    Quad weight[2], likelihood[2], probability[2], input[2];
    float *counter[COUNTERS];
    Quad *blend;
    uint32_t recent;  /* the bytes of the last four runs, the newest lowest */
    uint32_t run;     /* repeats so far */
    uint32_t repeats; /* a bit for each recent byte */
    uint32_t turn, gap, ranks;
    uint32_t node, depth;
    uint32_t paths[3], on_path;
    bool walking;
} SortedPool;

INLINE uint32_t run_step(uint32_t run) { return run < 8 ? run : MIN(bit_length(run) + 4, RUN_STEPS - 1); }

INLINE void sorted_weigh(SortedPool *self, const double *weights) {
    for (size_t at = 0; at < SORTED_EXPERTS; at += 4) {
        self->weight[at / 4] = __builtin_convertvector(FOUR(weights) * WEIGHT_SCALE + WEIGHT_FLOOR, Quad);
        self->likelihood[at / 4] = (Quad){0} + LIKELIHOOD_SCALE;
    }
}

INLINE void sorted_likelihoods(const SortedPool *self, double *likelihoods) {
    for (size_t at = 0; at < SORTED_EXPERTS; at += 4)
        FOUR(likelihoods) = __builtin_convertvector(self->likelihood[at / 4], Four) * (1 / LIKELIHOOD_SCALE);
}

INLINE uint32_t sorted_decision(const SortedPool *self, bool walking, uint32_t byte) {
    return walking ? self->tables->code[byte] >> (15 - self->depth) & 1 : byte == (self->recent & 255);
}

INLINE void pick_counters(SortedPool *self, bool walking) {
    SortedTables *tables = self->tables;
    float **counter = self->counter;
    uint32_t last = self->recent & 255, second = self->recent >> 8 & 255;
    if (!walking) {
        uint32_t run = run_step(self->run), runs = tables->last_runs[last];
        counter[0] = &tables->repeat_fast;
        counter[1] = &tables->repeat_slow;
        counter[2] = &tables->repeat_by_byte[last][run];
        counter[3] = &tables->repeat_by_pair[last][second];
        counter[4] = &tables->repeat_by_history[self->repeats & 0xFFF];
        counter[5] = &tables->repeat_by_runs[runs & 15][runs >> 4][run];
        counter[6] = &tables->repeat_by_gap[self->gap][runs & 15][run];
        self->blend = tables->repeat_weights[run];
        return;
    }
    uint32_t node = self->node, depth = self->depth, votes = 0;
    for (int rank = 0; rank < 3; rank++)
        votes = votes * 3 + (self->on_path >> rank & 1) * (1 + (self->paths[rank] >> (15 - depth) & 1));
    counter[0] = &tables->fast[node];
    counter[1] = &tables->slow[node];
    counter[2] = &tables->by_byte[last][node];
    counter[3] = &tables->by_second[second][node];
    counter[4] = &tables->by_history[depth][tables->node_history[node]];
    counter[5] = &tables->medium[node];
    counter[6] = &tables->by_recent[(((self->ranks & 15) * 27 + votes) << 8 | node) & 0xFFFF];
    self->blend = tables->tree_weights[node * 8 + (self->on_path & TI(30,3))];
}

INLINE float sorted_predict(SortedPool *self, bool walking) {
    pick_counters(self, walking);
    float **counter = self->counter;
    Quad low = {*counter[0], *counter[1], *counter[2], *counter[3]};
    Quad high = {*counter[4], *counter[5], *counter[6], 0.6f}; /* the last input is a bias */
    self->input[0] = ROUGH_LOG2(Quad, QuadInts, low / (1.0f - low));
    self->input[1] = ROUGH_LOG2(Quad, QuadInts, high / (1.0f - high));
    Quad blend = squash(quad_clamp(sum_all(self->input[0] * self->blend[0] + self->input[1] * self->blend[1]), SORTED_LOGIT));
    self->probability[0] = low;
    self->probability[1] = high = SHUFFLE(high, blend, 0, 1, 2, 7);
    Quad mass_low = self->weight[0] * self->likelihood[0], mass_high = self->weight[1] * self->likelihood[1];
    return sum_all(mass_low * low + mass_high * high)[0] / sum_all(mass_low + mass_high)[0];
}

INLINE void start_run(SortedPool *self, uint32_t byte) {
    SortedTables *tables = self->tables;
    uint32_t last = self->recent & 255, turns = ++self->turn - tables->last_turn[byte];
    tables->last_runs[last] = (uint8_t)(tables->last_runs[last] << 4 | run_step(self->run));
    tables->last_turn[byte] = self->turn;
    self->gap = run_step(turns);
    self->ranks = self->ranks << 2 | ((turns > 2) + (turns > 4) + (turns > 16));
    self->recent = byte == (self->recent >> 8 & 255) ? (self->recent & 0xFF0000) | last << 8 | byte : self->recent << 8 | byte;
    self->run = 0;
}

/* Learn the decision. Returns whether the byte is complete; it is then the lowest of `recent`. */
INLINE bool sorted_update(SortedPool *self, bool walking, uint32_t bit) {
    SortedTables *tables = self->tables;
    float one = (float)bit, flip = 1 - one, sign = one - flip;
    float step = (one - self->probability[1][3]) * tables->blend_rate[walking];
    Quad moved[2];
    for (int half = 0; half < 2; half++) {
        Quad p = self->probability[half];
        self->likelihood[half] *= flip + sign * p;
        self->blend[half] += self->input[half] * step;
        moved[half] = p + (one - sign * SORTED_EDGE - p) * tables->rate[walking][half];
    }
    for (int index = 0; index < COUNTERS; index++) *self->counter[index] = moved[index / 4][index % 4];

    if (!walking) {
        self->repeats = self->repeats << 1 | bit;
        self->run += bit;
        if (bit) return true;
        self->node = self->depth = 0;
        self->on_path = 7;
        for (int rank = 0; rank < 3; rank++) self->paths[rank] = tables->code[self->recent >> 8 * rank & 255];
        return false;
    }
    tables->node_history[self->node] = (uint8_t)(tables->node_history[self->node] << 1 | bit);
    for (int rank = 0; rank < 3; rank++)
        self->on_path &= ~(((self->paths[rank] >> (15 - self->depth) ^ bit) & 1) << rank);
    self->node = tables->child[self->node][bit];
    self->depth++;
    if (self->node < 256) return false;
    start_run(self, self->node - 256);
    return true;
}

/* The canonical code with these lengths: shorter codes first, then by byte. It must be complete. */
static bool build_tree(SortedTables *tables, const uint8_t lengths[256]) {
    uint32_t code = 0, nodes = 1, space = 0;
    for (int byte = 0; byte < 256; byte++) {
        if (lengths[byte] > MAX_CODE_LENGTH) return false;
        if (lengths[byte]) space += 1u << (16 - lengths[byte]);
    }
    if (space != 1 << 16) return false;
    for (uint32_t length = 1; length <= MAX_CODE_LENGTH; length++)
        for (uint32_t byte = 0; byte < 256; byte++) {
            if (lengths[byte] != length) continue;
            tables->code[byte] = (uint16_t)code;
            uint16_t *child = &tables->child[0][code >> 15];
            for (uint32_t depth = 1; depth < length; depth++) {
                if (!*child) *child = (uint16_t)nodes++;
                child = &tables->child[*child][code >> (15 - depth) & 1];
            }
            *child = (uint16_t)(256 + byte);
            code += 1u << (16 - length);
        }
    return true;
}

static bool read_rate(Reader *plan, float *rate) {
    double value = read_double(plan);
    if (!(value >= 1e-6 && value <= 0.5)) return false;
    *rate = (float)value;
    return true;
}

/* `SortedPool.pack` in pools.py lays the plan out. */
static Status sorted_create(SortedPool *self, Reader *plan) {
    SortedTables *tables = self->tables = allocate(sizeof *tables);
    if (!tables) return NO_MEMORY;
    for (int walking = 0; walking < 2; walking++) {
        float rates[SORTED_EXPERTS];
        for (int expert = 0; expert < SORTED_EXPERTS; expert++)
            if (!read_rate(plan, &rates[expert])) return BAD_PLAN;
        memcpy(tables->rate[walking], rates, sizeof rates);
        tables->blend_rate[walking] = rates[COUNTERS];
    }
    uint8_t lengths[256];
    read_bytes(plan, lengths, sizeof lengths);
    if (!read_exactly(plan) || !build_tree(tables, lengths)) return BAD_PLAN;
    for (float *p = &tables->repeat_fast; p < (float *)tables->node_history; p++) *p = 0.5f;
    Quad w = {TF(31,0.2),TF(31,0.2),TF(31,0.2),TF(31,0.2)}, v = w; v[3] = 0;
    for (int i = 0; i < RUN_STEPS; i++) tables->repeat_weights[i][0] = w, tables->repeat_weights[i][1] = v;
    for (int i = 0; i < 2048; i++) tables->tree_weights[i][0] = w, tables->tree_weights[i][1] = v;
    return OK;
}
