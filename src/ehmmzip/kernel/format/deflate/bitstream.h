/* Deflate's bits: reading and writing tokens and the headers of blocks. */
#pragma once

#include "format/deflate/deflate.h"

#define END_OF_BLOCK 256
#define LONGEST_CODE 15
#define QUICK_BITS 10

enum { REPEAT = 16, FEW_ZEROS, MANY_ZEROS };

static const uint8_t CLEN_ORDER[CLENS] = {16, 17, 18, 0, 8,  7, 9,  6, 10, 5,
                                                  11, 4,  12, 3, 13, 2, 14, 1, 15};

typedef struct {
    uint16_t length;   /* 1 for a literal */
    uint16_t distance; /* 0 for a literal */
    bool long_way;     /* a length of 258, written as 227 + 31 */
} Token;

#define LITERAL ((Token){1, 0, false})

/* ---- Symbols. Lengths and distances are ranges that double, in four or in two parts. ---- */

INLINE uint32_t low_bits(uint64_t value, uint32_t count) { return value & ((1u << count) - 1); }

INLINE uint32_t range_extra(uint32_t range, uint32_t part_bits) {
    return MAX(range >> part_bits, 1) - 1;
}

INLINE uint32_t range_base(uint32_t range, uint32_t part_bits) {
    uint32_t extra = range_extra(range, part_bits);
    return (range - (extra << part_bits)) << extra;
}

INLINE uint32_t range_of(uint32_t value, uint32_t part_bits) {
    uint32_t extra = bit_length(value >> (part_bits + 1));
    return (extra << part_bits) + (value >> extra);
}

INLINE uint32_t length_symbol(Token token) {
    if (token.length == LONGEST_MATCH && !token.long_way) return 285;
    return 257 + range_of(token.length - 3u, 2);
}

INLINE uint32_t distance_symbol(Token token) { return range_of(token.distance - 1u, 1); }

/* The bits that follow a symbol; those of distances count from LITLENS. */
INLINE uint32_t extra_bits(uint32_t symbol) {
    if (symbol >= LITLENS) return range_extra(symbol - LITLENS, 1);
    return symbol > END_OF_BLOCK && symbol < 285 ? range_extra(symbol - 257, 2) : 0;
}

INLINE uint32_t fixed_length(uint32_t symbol) {
    return symbol < 144 ? 8 : symbol < 256 ? 9 : symbol < 280 ? 7 : symbol < LITLENS ? 8 : 5;
}

INLINE uint32_t step_bits(uint32_t symbol) {
    return symbol < REPEAT ? 0 : symbol == REPEAT ? 2 : symbol == FEW_ZEROS ? 3 : 7;
}

INLINE uint32_t step_least(uint32_t symbol) {
    return symbol < REPEAT ? 1 : symbol == MANY_ZEROS ? 11 : 3;
}

/* The symbol whose length is the `index`th that a header gives. */
INLINE uint32_t symbol_at(const Codes *codes, uint32_t index) {
    return index < codes->litlens ? index : index - codes->litlens + LITLENS;
}

INLINE void block_lengths(const Checkpoint *block, uint8_t lengths[SYMBOLS]) {
    for (uint32_t symbol = 0; symbol < SYMBOLS; symbol++)
        lengths[symbol] =
            block->type == FIXED ? fixed_length(symbol) : block->codes.lengths[symbol] & 15;
}

/* Each symbol's canonical code, with its first bit lowest. */
static inline void assign_codes(const uint8_t *lengths, uint32_t count, uint16_t *codes) {
    uint32_t tally[LONGEST_CODE + 1] = {0}, next[LONGEST_CODE + 1] = {0};
    for (uint32_t symbol = 0; symbol < count; symbol++) tally[lengths[symbol]]++;
    for (uint32_t length = 1; length < LONGEST_CODE; length++)
        next[length + 1] = (next[length] + tally[length]) << 1;
    for (uint32_t symbol = 0; symbol < count; symbol++) {
        uint32_t code = next[lengths[symbol]]++;
        code = (code & 0x5555) << 1 | (code >> 1 & 0x5555);
        code = (code & 0x3333) << 2 | (code >> 2 & 0x3333);
        code = (code & 0x0F0F) << 4 | (code >> 4 & 0x0F0F);
        codes[symbol] = __builtin_bswap16((uint16_t)code) >> (16 - lengths[symbol]);
    }
}

/* ---- Reading. Past the end of the input come zeros. ---- */

typedef struct {
    uint16_t quick[1 << QUICK_BITS]; /* symbol * 16 + length; 0 if the code is longer */
    uint16_t tally[LONGEST_CODE + 1], by_code[LITLENS];
} Alphabet;

typedef struct {
    Span input;
    size_t position; /* in bits */
    Checkpoint block;
    Alphabet litlens, distances;
    bool has_fixed; /* the alphabets are those of a fixed block */
} Parser;

/* At least 57 bits. */
INLINE uint64_t bits_at(Span input, size_t position) {
    size_t byte = position >> 3;
    uint64_t word = 0;
    if (byte + 8 <= input.size)
        word = load_u64(input.bytes + byte); /* not decoding: its input is empty */
    else if (byte < input.size)
        memcpy(&word, input.bytes + byte, input.size - byte); /* not decoding: likewise */
    return word >> (position & 7);
}

INLINE uint32_t take_bits(Parser *parser, uint32_t count) { /* not decoding: the encoder's */
    parser->position += count;
    return low_bits(bits_at(parser->input, parser->position - count), count);
}

/* not decoding: the encoder's */
INLINE bool starved(const Parser *parser) { return parser->position > 8 * parser->input.size; }

/* False unless the code is complete, or has at most one symbol. */
static inline bool make_alphabet(Alphabet *alphabet, const uint8_t *lengths, uint32_t count) {
    uint16_t codes[LITLENS], place[LONGEST_CODE + 2] = {0};
    uint32_t filled = 0;
    memset(alphabet->tally, 0, sizeof alphabet->tally);
    for (uint32_t symbol = 0; symbol < count; symbol++) alphabet->tally[lengths[symbol]]++;
    for (uint32_t length = 1; length <= LONGEST_CODE; length++) {
        filled += (uint32_t)alphabet->tally[length] << (LONGEST_CODE - length);
        place[length + 1] = place[length] + alphabet->tally[length];
    }
    if (filled != 1 << LONGEST_CODE && place[LONGEST_CODE + 1] > 1) return false;
    assign_codes(lengths, count, codes);
    memset(alphabet->quick, 0, sizeof alphabet->quick);
    for (uint32_t symbol = 0; symbol < count; symbol++) {
        uint32_t length = lengths[symbol];
        if (!length) continue;
        alphabet->by_code[place[length]++] = (uint16_t)symbol;
        if (length > QUICK_BITS) continue;
        for (uint32_t bits = codes[symbol]; bits < 1 << QUICK_BITS; bits += 1u << length)
            alphabet->quick[bits] = (uint16_t)(symbol << 4 | length);
    }
    return true;
}

/* The symbol that `bits` begin with, times 16, plus its length. No code gives symbol SYMBOLS. */
/* not decoding: the parser's. Softmax has a function of the same name */
INLINE uint32_t look_up(const Alphabet *alphabet, uint64_t bits) {
    uint32_t entry = alphabet->quick[low_bits(bits, QUICK_BITS)];
    if (entry) return entry;
    for (uint32_t length = 1, rank = 0, passed = 0; length <= LONGEST_CODE; length++, bits >>= 1) {
        uint32_t tally = alphabet->tally[length];
        rank = 2 * rank + (bits & 1);
        if (rank < tally) return (uint32_t)alphabet->by_code[passed + rank] << 4 | length;
        rank -= tally, passed += tally;
    }
    return SYMBOLS << 4 | LONGEST_CODE;
}

static inline bool read_codes(Parser *parser, Codes *codes) {
    Alphabet clen_code;
    memset(codes, 0, sizeof *codes);
    codes->litlens = (uint16_t)(257 + take_bits(parser, 5));
    codes->distances = (uint16_t)(1 + take_bits(parser, 5));
    codes->clens = (uint16_t)(4 + take_bits(parser, 4));
    for (uint32_t index = 0; index < codes->clens; index++)
        codes->clen_lengths[CLEN_ORDER[index]] = (uint8_t)take_bits(parser, 3);
    if (!make_alphabet(&clen_code, codes->clen_lengths, CLENS)) return false;
    uint32_t total = codes->litlens + codes->distances, length = 0;
    for (uint32_t index = 0; index < total; codes->steps++) {
        uint32_t entry = look_up(&clen_code, bits_at(parser->input, parser->position));
        uint32_t symbol = entry >> 4;
        parser->position += entry & 15;
        if (symbol >= CLENS || (symbol == REPEAT && !index)) return false;
        uint32_t count = step_least(symbol) + take_bits(parser, step_bits(symbol));
        if (count > total - index) return false;
        if (symbol != REPEAT) length = symbol < REPEAT ? symbol : 0;
        codes->step_symbol[codes->steps] = (uint8_t)symbol;
        codes->step_count[codes->steps] = (uint8_t)count;
        while (count--) codes->lengths[symbol_at(codes, index++)] = (uint8_t)length;
    }
    return codes->lengths[END_OF_BLOCK];
}

/* Get ready for the tokens of `parser->block`. */
static inline bool enter_block(Parser *parser) {
    uint8_t lengths[SYMBOLS];
    bool fixed = parser->block.type == FIXED;
    if (parser->block.type == STORED || (fixed && parser->has_fixed)) return true;
    block_lengths(&parser->block, lengths);
    parser->has_fixed = fixed;
    return make_alphabet(&parser->litlens, lengths, LITLENS) &&
           make_alphabet(&parser->distances, lengths + LITLENS, DISTANCES);
}

/* `padding` is what a stored block has before its length. */
/* not decoding: the encoder's */
static inline bool read_header(Parser *parser, uint32_t *padding) {
    Checkpoint *block = &parser->block;
    block->final = (uint8_t)take_bits(parser, 1);
    block->type = (uint8_t)take_bits(parser, 2);
    if (block->type == STORED) {
        *padding = take_bits(parser, -parser->position & 7);
        block->stored_left = (uint16_t)take_bits(parser, 16);
        return (take_bits(parser, 16) ^ block->stored_left) == 0xFFFF;
    }
    if (block->type > DYNAMIC) return false;
    return (block->type == FIXED || read_codes(parser, &block->codes)) && enter_block(parser);
}

/* Returns a literal, END_OF_BLOCK, the symbol of a match's length, or SYMBOLS for nonsense. */
INLINE uint32_t read_token(const Parser *parser, Span input, size_t *position, Token *token) {
    uint64_t bits = bits_at(input, *position);
    uint32_t entry = look_up(&parser->litlens, bits), symbol = entry >> 4, used = entry & 15;
    *token = LITERAL;
    if (symbol > END_OF_BLOCK) {
        uint32_t extra = extra_bits(MIN(symbol, 285));
        uint32_t length = 3 + range_base(MIN(symbol, 285) - 257, 2) + low_bits(bits >> used, extra);
        used += extra;
        entry = look_up(&parser->distances, bits >> used);
        used += entry & 15;
        uint32_t range = MIN(entry >> 4, 29);
        extra = range_extra(range, 1);
        token->length = (uint16_t)MIN(length, LONGEST_MATCH);
        token->distance = (uint16_t)(1 + range_base(range, 1) + low_bits(bits >> used, extra));
        token->long_way = length == LONGEST_MATCH;
        used += extra;
        if (symbol > 285 || entry >> 4 > 29) symbol = SYMBOLS;
    }
    *position += used;
    return symbol;
}

/* False if the checkpoint is none that inflating could have left. */
static inline bool parser_start(Parser *parser, Span input, const Checkpoint *checkpoint) {
    parser->input = input;
    parser->position = checkpoint->bit;
    parser->block = *checkpoint;
    if (!checkpoint->inside) return !checkpoint->bit;
    bool aligned = checkpoint->type != STORED || !checkpoint->bit;
    return aligned && checkpoint->bit < 8 && checkpoint->type <= DYNAMIC && enter_block(parser);
}

/* ---- Writing. ---- */

typedef struct {
    Buffer *output;
    size_t most;
    uint64_t waiting;
    uint32_t count; /* of the bits that wait: under 8 between calls */
    Status status;
} Writer;

INLINE void put_bytes(Writer *writer, const uint8_t *bytes, size_t size) {
    Buffer *output = writer->output;
    if (size > writer->most - output->size) {
        writer->status = BAD_DATA;
    } else if (!reserve(output, size + 8)) {
        writer->status = NO_MEMORY;
    } else {
        memcpy(output->bytes + output->size, bytes, size);
        output->size += size;
    }
}

/* Up to 16 bits. */
INLINE void put_bits(Writer *writer, uint32_t value, uint32_t count) {
    Buffer *output = writer->output;
    writer->waiting |= (uint64_t)low_bits(value, count) << writer->count;
    writer->count += count;
    uint32_t whole = writer->count >> 3;
    if (UNLIKELY(output->size + 8 > MIN(output->room, writer->most))) {
        put_bytes(writer, (const uint8_t *)&writer->waiting, whole);
    } else {
        memcpy(output->bytes + output->size, &writer->waiting, 8);
        output->size += whole;
    }
    writer->waiting >>= 8 * whole;
    writer->count &= 7;
}

static inline void write_codes(Writer *writer, const Codes *codes) {
    uint16_t words[CLENS];
    assign_codes(codes->clen_lengths, CLENS, words);
    put_bits(writer, codes->litlens - 257u, 5);
    put_bits(writer, codes->distances - 1u, 5);
    put_bits(writer, codes->clens - 4u, 4);
    for (uint32_t index = 0; index < codes->clens; index++)
        put_bits(writer, codes->clen_lengths[CLEN_ORDER[index]], 3);
    for (uint32_t step = 0; step < codes->steps; step++) {
        uint32_t symbol = codes->step_symbol[step];
        put_bits(writer, words[symbol], codes->clen_lengths[symbol]);
        put_bits(writer, codes->step_count[step] - step_least(symbol), step_bits(symbol));
    }
}

typedef struct {
    uint8_t lengths[SYMBOLS];
    uint16_t words[SYMBOLS];
} Codebook;

INLINE void make_codebook(Codebook *book, const Checkpoint *block) {
    block_lengths(block, book->lengths);
    assign_codes(book->lengths, LITLENS, book->words);
    assign_codes(book->lengths + LITLENS, DISTANCES, book->words + LITLENS);
}

INLINE void put_symbol(Writer *writer, const Codebook *book, uint32_t symbol) {
    put_bits(writer, book->words[symbol], book->lengths[symbol]);
}

INLINE void write_match(Writer *writer, const Codebook *book, Token token) {
    uint32_t symbol = length_symbol(token);
    put_symbol(writer, book, symbol);
    put_bits(writer, token.length - 3u, extra_bits(symbol));
    symbol = LITLENS + distance_symbol(token);
    put_symbol(writer, book, symbol);
    put_bits(writer, token.distance - 1u, extra_bits(symbol));
}
