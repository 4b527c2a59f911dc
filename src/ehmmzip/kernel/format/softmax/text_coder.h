/* Coding the strings of records with softmax regression. docs/format/softmax.md specifies it.
 *
 * A byte is one to three steps down a 15-way tree. In each step, a lane's logit is a weighted sum
 * of how often eight contexts saw it. All lanes are mixed at once, where context mixing takes
 * one binary decision after another. */
#pragma once

#include "format/coder/range_coder.h"

#define LANES 16
#define NO_LANE 15 /* a node has 15 children at most. A slot has its check in the last lane */
#define DEEPEST 3
#define MAX_NODES 36
#define CONTEXTS 8
#define FIELDS 32
#define SHARE_BITS 15
#define ALL_SHARES ((1 << SHARE_BITS) - LANES) /* each lane then gets 1 more */
#define PADDING 9                              /* zeros before the text */
#define MAX_SLOT_BITS 20
#define MOST_WORDS_A_BYTE 4

typedef struct {
    uint8_t counts[NO_LANE], check;
} __attribute__((aligned(16))) Slot;

typedef struct {
    int16_t lanes[LANES];
} __attribute__((aligned(32))) Row;

/* In units of 2^-27. Even contexts are in the first half, and odd ones in the second. */
typedef struct {
    uint32_t lanes[CONTEXTS];
} __attribute__((aligned(32))) Weights;
#define PLACE_OF(context) ((context) / 2 + (context) % 2 * (CONTEXTS / 2))

typedef struct {
    Row unused;             /* all ones in a lane that has no byte */
    uint16_t child[LANES];  /* a node, BYTE + a byte, or NO_CHILD */
    uint8_t lane_of[256];   /* NO_LANE for a byte that is not below the node */
} TreeNode;
enum { BYTE = 256, NO_CHILD = 512 };

/* Three earlier places in the text each guess that their byte comes again. */
enum { LONG_MATCH, SHORT_MATCH, ABOVE, GUESSES };

/* How likely the long match's guess is in one situation, out of CERTAIN. */
typedef struct {
    uint32_t share, visits;
} Hits;
#define SITUATIONS 160

/* What is known of the text so far. Places count from the last byte of the padding. */
typedef struct {
    uint64_t last_8;  /* the latest byte is the highest */
    uint32_t folded;  /* the last three, without case or punctuation */
    uint32_t classes; /* two bits of each, the latest lowest */
    uint32_t word, last_word, word_length;
    uint32_t place;
    uint32_t match, match_length, match_misses; /* the last is a bit for each byte */
    uint32_t field, start;                      /* the terminator before this string; its place */
    uint32_t above, above_hits, agreed;         /* in the last string of the field */
} History;

typedef struct {
    History history;
    uint32_t starts[FIELDS]; /* of each field's last string */
    uint32_t *long_matches, *short_matches;
    uint32_t long_shift, short_shift, slot_shift;
    uint8_t class_of[256], folded[256];

    TreeNode nodes[MAX_NODES];
    Slot *slots;
    Weights by_match[FIELDS][9][CONTEXTS + 1], by_word[2][128];
    Row by_guess[GUESSES][128][LANES], (*by_byte)[256]; /* biases. The last is by node first */

    uint8_t *streaks;
    Hits hits[SITUATIONS];
    uint32_t sure; /* a share above this is worth a question */

    uint8_t *text;
    size_t length;
    RangeEncoder encoder;
    uint32_t *words;
    size_t capacity;
    RangeDecoder decoder;
    Status status;
} TextCoder;

/* Code the next `count` bytes. An encoder writes their codelengths to `bits`, unless it is NULL. */
typedef void TextLoop(TextCoder *coder, size_t count, double *bits);
extern TextLoop code_text_avx2, code_text_portable;

/* `padded` has PADDING zeros and then `length` bytes. With `words` it decodes into those. */
Status text_coder_create(TextCoder **result, Reader config, uint8_t *padded, size_t length,
                         const Reader *words);
void text_coder_destroy(TextCoder *coder);
Status text_coder_run(TextCoder *coder, TextLoop *loop, size_t count, double *bits);
