/* The coder of a stream: a pool of experts predicts each decision, the switcher weighs them, and
 * the range coder writes it. Python sets it up with two configs, which are packed bytes that no
 * archive stores. */
#pragma once

#include "format/coder/range_coder.h"
#include "format/switcher/switcher.h"

#define MAX_POOL_EXPERTS 56
#define MAX_DECISIONS 16 /* in a byte */
#define MAX_CHAINS 64
#define NO_CHAIN 255 /* of a round that the experts slept through */

/* The levels' own copies of the loops are slow to compile. Quick checks do without. */
#ifndef EHZ_SHAPES
#define EHZ_SHAPES 1
#endif

/* The first number of a pool's config. */
typedef enum { CONTEXTS, BWT, PLANNED } PoolKind;

typedef struct Backend Backend;
typedef void Pool; /* what it is depends on the backend that made it */

/* What a coder must know of a pool. Its first `primer` rounds are known, and only teach it. */
typedef struct {
    size_t experts, chains, primer;
} PoolInfo;

/* One block being coded, either way. */
typedef struct {
    const Backend *backend;
    Pool *pool;
    PoolInfo info;
    Switcher *switcher; /* the first chain's */
    Switcher **chains;
    uint8_t *data; /* the encoder only reads it */
    size_t length, position;
    RangeEncoder encoder;
    RangeDecoder decoder;
    uint32_t *words; /* the encoder's */
    size_t capacity;
    bool missing_leaf; /* the encoder met a byte that is not in the pool's tree */
} Coder;

/* Where the encoder leaves each round's likelihoods, codelength and chain, unless all are NULL. */
typedef struct {
    double *likelihoods, *bits;
    uint8_t *chains; /* zeroed; a pool with one chain leaves them so */
} Trace;

/* The coming round's chain, and the byte that the experts would sleep through, or -1. */
typedef struct {
    uint32_t chain;
    int32_t sleeps_through;
} Forecast;

/* The inner loops, compiled once for each set of vector instructions. All give the same bytes. */
struct Backend {
    const char *name;
    const Backend *planned; /* the same instructions, for planned pools */
    Status (*create)(Pool **pool, PoolInfo *info, Reader config, size_t length);
    Pool *(*copy)(const Pool *pool); /* only planned pools have it */
    void (*destroy)(Pool *pool);
    void (*encode)(Coder *coder, size_t count, Trace trace);
    void (*decode)(Coder *coder, size_t count);
    /* The pool alone, a decision at a time. `update` returns whether data[position] is complete. */
    void (*predict)(Pool *pool, double *probabilities);
    uint32_t (*decision)(const Pool *pool, uint32_t byte);
    bool (*update)(Pool *pool, uint32_t bit, uint8_t *data, size_t position);
    Forecast (*forecast)(const Pool *pool); /* NULL if there is one chain, and no sleep */
    /* The switcher alone, over `count` rows. False if memory ran out. */
    bool (*run)(Switcher *switcher, const double *likelihoods, size_t count, double *bits,
                double *weights);
};

extern const Backend portable_backend, avx2_backend, portable_planned, avx2_planned;

/* The backend of that name, or with NULL the widest; NULL if this CPU cannot run it. */
const Backend *find_backend(const char *name);

/* Give `coder`, which starts zeroed, a pool for `length` rounds and nothing else. It needs
 * `coder_destroy` whatever the result. */
Status coder_configure(const Backend *backend, Coder *coder, Reader pool, size_t length);
/* Teach the pool its primer, which `data` starts with. */
Status coder_prime(Coder *coder, const uint8_t *data);
/* In place of those two: a copy of the pool of `primed`. */
Status coder_copy(Coder *coder, const Coder *primed, size_t length);
/* Then make it a coder. `words` is NULL for an encoder. It and `data` must outlive the coder. */
Status coder_start(Coder *coder, Reader switching, uint8_t *data, const Reader *words);
/* All three, for a `data` that starts with the primer. */
Status coder_create(const Backend *backend, Coder *coder, Reader pool, Reader switching,
                    uint8_t *data, size_t length, const Reader *words);
void coder_destroy(Coder *coder);
Status coder_encode(Coder *coder, size_t count, Trace trace);
Status coder_decode(Coder *coder, size_t count);

/* Seal the stream, once. Returns the size of `words` in bytes. */
size_t coder_finish(Coder *coder);
