/* Walks the blocks of a piece. Describing reads them and writes corrections; rebuilding reads
 * corrections and writes the blocks. */
#include "format/deflate/codes.h"
#include "format/deflate/tokens.h"

#define BATCH (1u << 17) /* tokens held at once; a longer block's first ones predict its codes */
#define EARLY_PERIOD 4096
#define WORK_BETWEEN_CALLS (1 << 24)
#define HEAD_START 512 /* bytes of corrections, while their contexts learn */

typedef enum { AFTER_RULE, AFTER_SURPRISE, AFTER_STORED, AFTER_EMPTY } After;

typedef struct {
    Piece piece;
    Decisions coder;
    Matcher matcher;
    Parser parser; /* rebuilding uses only its `block` */
    Writer writer;
    Codebook book;
    Token *tokens;
    uint32_t position, last_stored;
    bool ends; /* whether the piece ends its stream */
    After after;
    Limits limits;
    size_t mispredictions;
    bool given_up, too_slow;
    int64_t work; /* with the matcher's credit: what has been done since `go_on` was asked */
    TokenModel token_model;
    CodesModel codes_model;
    Odds resumes, unfinished, padding, stored[4], stored_size[4][3], final[2][2];
    Odds surprise[4], span[32], other_type[2];
} Walk;

INLINE bool rebuilding(const Walk *walk) { return walk->coder.reading; }

INLINE bool stopped(const Walk *walk) {
    return walk->coder.status || walk->writer.status || walk->given_up;
}

INLINE bool at_end(const Walk *walk) { return walk->position == walk->matcher.size; }

/* Whether more of `whole` is spent than the share that is done, and a quarter for a slow start. */
INLINE bool runs_ahead(const Walk *walk, uint64_t spent, uint64_t whole) {
    uint64_t size = walk->matcher.size + 1, share = (walk->position + size / 4) * 1024 / size;
    return walk->limits.corrections != SIZE_MAX && spent > whole * share / 1024 + HEAD_START;
}

/* Those just after the history are free: what a fast matcher left out of its chains is unknown. */
INLINE void count_misprediction(Walk *walk) {
    if (rebuilding(walk)) return;
    /* not decoding from here: the encoder's */
    size_t history = walk->piece.history;
    walk->mispredictions += !history || walk->position > history + MAX_DISTANCE;
    walk->given_up |= walk->mispredictions > walk->limits.mispredictions ||
                      runs_ahead(walk, walk->coder.words->size, walk->limits.corrections);
}

INLINE uint64_t full_credit(const Walk *walk) {
    return (uint64_t)STEPS_PER_BYTE * walk->matcher.size;
}

INLINE void count_work(Walk *walk, int64_t steps) {
    walk->work += steps;
    if (walk->work - walk->matcher.credit < WORK_BETWEEN_CALLS) return;
    walk->work = walk->matcher.credit;
    walk->too_slow = runs_ahead(walk, full_credit(walk) - walk->matcher.credit, full_credit(walk));
    walk->given_up |= walk->too_slow;
    if (walk->piece.go_on && !walk->piece.go_on(walk->piece.context)) walk->coder.status = BAD_DATA;
}

static void code_final(Walk *walk, bool stored) {
    Checkpoint *block = &walk->parser.block;
    bool expected = at_end(walk) && walk->ends;
    Odds *odds = &walk->final[expected][stored];
    block->final = expected ^ decide(&walk->coder, odds, block->final != expected);
}

/* ---- Stored blocks. ---- */

static void code_stored(Walk *walk, bool resumed, uint32_t padding) {
    Decisions *coder = &walk->coder;
    Writer *writer = &walk->writer;
    uint32_t left = walk->matcher.size - walk->position, size = walk->parser.block.stored_left;
    uint32_t offers[] = {MIN(left, 0xFFFF), 0, walk->last_stored}, offer = 0;
    Odds *odds = walk->stored_size[walk->after];
    while (offer < 3 && decide(coder, odds + offer, size != offers[offer])) offer++;
    size = offer < 3 ? offers[offer] : code_raw(coder, 16, size);
    uint32_t here = MIN(size, left);
    if (here < size && walk->ends) coder->status = BAD_DATA;
    walk->position += here;
    code_final(walk, true);
    if (!resumed) padding = code_expected(coder, &walk->padding, 7, 0, padding);
    if (!rebuilding(walk)) {
        walk->parser.position += 8 * (size_t)here; /* not decoding: the encoder's */
    } else {
        if (!resumed) {
            put_bits(writer, walk->parser.block.final, 3);
            put_bits(writer, padding, -writer->count & 7);
            put_bits(writer, size, 16), put_bits(writer, ~size, 16);
        }
        put_bytes(writer, walk->matcher.plain + walk->position - here, here);
    }
    walk->after = size ? AFTER_STORED : AFTER_EMPTY;
    if (size) walk->last_stored = size;
    if (!size && walk->matcher.settings.quirks & FORGETS)
        forget_before(&walk->matcher, walk->position);
}

/* ---- Blocks of tokens, in batches. ---- */

typedef struct {
    uint32_t start, end, tokens, matches, distance_bits;
} Batch;

/* Add a token, and tell whether the matcher would end its block with it. */
INLINE bool extend(Batch *batch, const Matcher *matcher, Token token) {
    const Settings *settings = &matcher->settings;
    uint32_t covered = batch->end + 1 - batch->start;
    batch->end += token.length, batch->tokens++;
    if (batch->end >= matcher->size || batch->tokens == BATCH) return true;
    if (batch->tokens + 1 == 1u << settings->block_bits) return true;
    if (!(settings->quirks & ENDS_EARLY)) return false;
    if (token.distance) {
        batch->matches++;
        batch->distance_bits += 5 + range_extra(distance_symbol(token), 1);
    }
    return batch->tokens % EARLY_PERIOD == 0 && batch->matches < batch->tokens / 2 &&
           batch->tokens + batch->distance_bits / 8 < covered / 2;
}

/* Fill `walk->tokens` from the stream. `by_rule` says whether the matcher would stop just there. */
static Batch read_batch(Walk *walk, bool *by_rule) { /* not decoding: the encoder's */
    Parser *parser = &walk->parser;
    Batch batch = {.start = walk->position, .end = walk->position};
    uint32_t size = walk->matcher.size;
    bool due = batch.end == size, overdue = false;
    while (batch.tokens < BATCH && (walk->ends || batch.end < size)) {
        Token token;
        uint32_t symbol = read_token(parser, parser->input, &parser->position, &token);
        if (symbol == SYMBOLS || starved(parser) ||
            (symbol != END_OF_BLOCK && token.length > size - batch.end)) {
            walk->coder.status = BAD_DATA;
            break;
        }
        if (symbol == END_OF_BLOCK) break;
        walk->tokens[batch.tokens] = token;
        overdue |= due;
        due = extend(&batch, &walk->matcher, token);
    }
    *by_rule = due && !overdue;
    return batch;
}

/* Leaves the tokens in `walk->tokens`, adds to the counts, and returns how many there are. */
static uint32_t code_batch(Walk *walk, uint32_t counts[SYMBOLS]) {
    Decisions *coder = &walk->coder;
    Matcher *matcher = &walk->matcher;
    Batch real = {0}, batch = {.start = walk->position, .end = walk->position};
    bool by_rule = true;
    if (!rebuilding(walk)) real = read_batch(walk, &by_rule);
    by_rule = !decide(coder, &walk->surprise[walk->after], !by_rule);
    walk->after = by_rule ? AFTER_RULE : AFTER_SURPRISE;
    matcher->stop = by_rule ? matcher->size
                            : batch.start + code_number(coder, walk->span, real.end - real.start);
    if (matcher->stop > matcher->size) coder->status = BAD_DATA;
    while (walk->position < matcher->stop && !stopped(walk)) {
        if (batch.tokens == BATCH) {
            coder->status = BAD_DATA;
            break;
        }
        Token token = rebuilding(walk) ? LITERAL : walk->tokens[batch.tokens];
        if (!code_token(coder, &walk->token_model, matcher, walk->position, &token))
            count_misprediction(walk);
        walk->tokens[batch.tokens] = token;
        counts[token.distance ? length_symbol(token) : matcher->plain[walk->position]]++;
        if (token.distance) counts[LITLENS + distance_symbol(token)]++;
        walk->position += token.length;
        count_work(walk, 16 + token.length);
        if (extend(&batch, matcher, token) && by_rule) break;
    }
    return batch.tokens;
}

static void code_header(Walk *walk, const uint32_t counts[SYMBOLS], bool resumed) {
    Checkpoint *block = &walk->parser.block;
    Codes expected;
    expected_codes(counts, &expected);
    code_final(walk, false);
    bool fixed = fixed_is_enough(counts, &expected);
    fixed ^= decide(&walk->coder, &walk->other_type[fixed], (block->type == FIXED) != fixed);
    block->type = fixed ? FIXED : DYNAMIC;
    if (!fixed) code_codes(&walk->coder, &walk->codes_model, &expected, &block->codes);
    if (!rebuilding(walk)) return;
    make_codebook(&walk->book, block);
    if (resumed) return;
    put_bits(&walk->writer, block->final + 2u * block->type, 3);
    if (!fixed) write_codes(&walk->writer, &block->codes);
}

static void write_batch(Walk *walk, uint32_t position, uint32_t count) {
    for (const Token *token = walk->tokens; token < walk->tokens + count; token++) {
        if (token->distance)
            write_match(&walk->writer, &walk->book, *token);
        else
            put_symbol(&walk->writer, &walk->book, walk->matcher.plain[position]);
        position += token->length;
    }
}

static void code_block(Walk *walk, bool resumed) {
    uint32_t count = BATCH;
    for (bool first = true; count == BATCH; first = false) {
        uint32_t counts[SYMBOLS] = {[END_OF_BLOCK] = 1}, start = walk->position;
        count = code_batch(walk, counts);
        if (stopped(walk)) return;
        if (first) code_header(walk, counts, resumed);
        if (rebuilding(walk)) write_batch(walk, start, count);
        if (at_end(walk) && !walk->ends) return;
    }
    if (rebuilding(walk)) put_symbol(&walk->writer, &walk->book, END_OF_BLOCK);
}

/* ---- Pieces. ---- */

static void code_piece(Walk *walk) {
    Decisions *coder = &walk->coder;
    Parser *parser = &walk->parser;
    Checkpoint *block = &parser->block;
    bool resumed = decide(coder, &walk->resumes, block->inside);
    walk->ends = !decide(coder, &walk->unfinished, !walk->ends);
    if (resumed) {
        uint32_t count = code_raw(coder, 3, block->bit);
        uint32_t bits = code_raw(coder, count, (uint32_t)bits_at(parser->input, 0));
        if (rebuilding(walk)) put_bits(&walk->writer, bits, count);
    }
    for (; !stopped(walk); resumed = false) {
        uint32_t padding = 0;
        if (!rebuilding(walk) && !resumed && (!read_header(parser, &padding) || starved(parser))) {
            coder->status = BAD_DATA;
        } else if (decide(coder, &walk->stored[walk->after], block->type == STORED)) {
            code_stored(walk, resumed, padding);
        } else {
            /* A block that a flush has ended is no fault of the matcher's. */
            if (walk->after == AFTER_SURPRISE) count_misprediction(walk);
            code_block(walk, resumed);
        }
        count_work(walk, 4096);
        if (at_end(walk) && !walk->ends) return;
        if (block->final && !stopped(walk)) {
            if (!at_end(walk)) coder->status = BAD_DATA;
            if (!rebuilding(walk)) padding = take_bits(parser, -parser->position & 7);
            padding = code_expected(coder, &walk->padding, 7, 0, padding);
            if (rebuilding(walk)) put_bits(&walk->writer, padding, -walk->writer.count & 7);
            return;
        }
    }
}

static Status walk_start(Walk *walk, Piece piece) {
    if (!walk) return NO_MEMORY;
    Status status = matcher_start(&walk->matcher, piece);
    if (status) return status;
    walk->piece = piece;
    walk->position = (uint32_t)piece.history;
    walk->work = walk->matcher.credit;
    walk->limits = (Limits){SIZE_MAX, SIZE_MAX};
    walk->tokens = malloc(sizeof(Token) * MIN(piece.plain.size + 1, BATCH));
    return walk->tokens ? OK : NO_MEMORY;
}

static void walk_end(Walk *walk) {
    if (walk) free(walk->tokens), free(walk->matcher.heads), free(walk->matcher.links);
    free(walk);
}

Status deflate_describe(Piece piece, Span packed, const Checkpoint *checkpoint, bool ends,
                        Limits limits, Buffer *corrections, Described *result) {
    Walk *walk = calloc(1, sizeof *walk);
    Status status = walk_start(walk, piece);
    if (!status && !parser_start(&walk->parser, packed, checkpoint)) status = BAD_CONFIG;
    if (!status && !start_writing(&walk->coder, corrections)) status = NO_MEMORY;
    if (!status) {
        walk->ends = ends, walk->limits = limits;
        code_piece(walk);
        status = walk->coder.status;
        if (!status) finish_writing(&walk->coder);
        result->reached = walk->position - (at_end(walk) && stopped(walk) && walk->position);
        result->steps = full_credit(walk) - walk->matcher.credit;
        result->too_slow = walk->too_slow || walk->matcher.credit <= 0;
    }
    walk_end(walk);
    return status;
}

Status deflate_rebuild(Piece piece, Span corrections, size_t most, Buffer *packed) {
    Walk *walk = calloc(1, sizeof *walk);
    Buffer words = {0};
    Status status = walk_start(walk, piece);
    if (!status && !start_reading(&walk->coder, corrections, &words)) status = NO_MEMORY;
    if (!status) {
        walk->writer = (Writer){.output = packed, .most = most};
        code_piece(walk);
        status = walk->coder.status ? walk->coder.status : walk->writer.status;
    }
    free(words.bytes);
    walk_end(walk);
    return status;
}
