/* Finding deflate streams among other bytes, and inflating them piece by piece. */
#include "format/deflate/bitstream.h"
#include "planner/inflate.h"

#define SLACK (LONGEST_MATCH + 16) /* room for one more token, copied in whole words */
#define STRIDE 256                 /* positions that are sifted at once */
#define SHORTEST_STREAM 16         /* bytes: a shorter one is not worth its entry */
#define TRIAL_TOKENS 64
#define TRIAL_BLOCKS 4
#define LONGEST_NAME 1024 /* in a gzip header */

/* ---- Inflating. ---- */

INLINE void copy_match(uint8_t *target, Token token) {
    size_t done = 0, distance = token.distance;
    if (distance < 8) {
        /* Any multiple of the distance gives the same bytes, once there are that many. */
        for (; done < 8; done++) target[done] = (target - distance)[done];
        distance *= (7 + distance) / distance;
    }
    for (; done < token.length; done += 8) memcpy(target + done, target + done - distance, 8);
}

/* Each of these two returns ENDED at the end of the block. `mark` follows the last token. */
static Ending copy_stored(Parser *parser, size_t enough, Buffer *plain, size_t *mark) {
    size_t start = parser->position >> 3, left = parser->block.stored_left;
    size_t size = MIN(MIN(left, parser->input.size - start), enough - plain->size);
    memcpy(plain->bytes + plain->size, parser->input.bytes + start, size);
    plain->size += size;
    parser->position += 8 * size;
    parser->block.stored_left -= (uint16_t)size;
    if (size) *mark = parser->position;
    return plain->size == enough ? FULL : size < left ? STARVED : ENDED;
}

static Ending copy_tokens(Parser *parser, size_t enough, Buffer *plain, size_t *mark,
                          size_t *tokens) {
    Span input = parser->input;
    uint8_t *bytes = plain->bytes;
    size_t size = plain->size, position = parser->position, last = *mark, count = 0;
    Ending ending = FULL;
    for (Token token; size < enough; size += token.length, last = position, count++) {
        uint32_t symbol = read_token(parser, input, &position, &token);
        if (UNLIKELY(position > 8 * input.size)) {
            ending = STARVED;
            break;
        }
        if (symbol < END_OF_BLOCK) {
            bytes[size] = (uint8_t)symbol;
        } else if (symbol == END_OF_BLOCK || symbol == SYMBOLS || token.distance > size) {
            ending = symbol == END_OF_BLOCK ? ENDED : BROKEN;
            break;
        } else {
            copy_match(bytes + size, token);
        }
    }
    plain->size = size, parser->position = position, *mark = last, *tokens += count;
    return ending;
}

Status deflate_inflate(Span packed, Checkpoint *checkpoint, size_t enough, Buffer *plain,
                       Inflated *result) {
    Parser parser;
    parser.has_fixed = false;
    if (!parser_start(&parser, packed, checkpoint)) return BAD_CONFIG;
    *result = (Inflated){.ending = starved(&parser) ? STARVED : ENDED};
    size_t mark = parser.position;
    for (bool open = checkpoint->inside; result->ending == ENDED; open = false) {
        uint32_t padding;
        if (!open && (!read_header(&parser, &padding) || starved(&parser))) {
            result->ending = starved(&parser) ? STARVED : BROKEN;
            break;
        }
        size_t before = plain->size, tokens = 0;
        result->ending = FULL;
        while (result->ending == FULL && plain->size < enough) {
            if (!reserve(plain, 4096 + SLACK)) return NO_MEMORY;
            size_t stop = MIN(enough, plain->room - SLACK);
            result->ending = parser.block.type == STORED
                                 ? copy_stored(&parser, stop, plain, &mark)
                                 : copy_tokens(&parser, stop, plain, &mark, &tokens);
        }
        if (plain->size > before) {
            *checkpoint = parser.block;
            checkpoint->inside = true, checkpoint->bit = mark & 7;
        }
        if (result->ending != ENDED || parser.block.final) break;
        if (!open && !result->first_tokens) result->first_tokens = tokens;
    }
    result->seen = MIN((parser.position + 7) >> 3, packed.size);
    result->used = result->ending == ENDED ? result->seen : mark >> 3;
    return OK;
}

/* ---- Finding. ---- */

/* Whether the first tokens make sense. Those of noise almost never do. */
static bool begins_soundly(Parser *parser, Span data, size_t start) {
    if (start + SHORTEST_STREAM > data.size) return false;
    parser->input = (Span){data.bytes + start, data.size - start};
    parser->position = 0;
    size_t size = 0, tokens = 0;
    for (uint32_t blocks = 0, padding; blocks < TRIAL_BLOCKS; blocks++) {
        if (!read_header(parser, &padding) || starved(parser)) return false;
        if (parser->block.type == STORED) {
            size += parser->block.stored_left, tokens += parser->block.stored_left;
            parser->position += 8 * (size_t)parser->block.stored_left;
        }
        for (Token token; parser->block.type != STORED && tokens < TRIAL_TOKENS; tokens++) {
            uint32_t symbol = read_token(parser, parser->input, &parser->position, &token);
            if (symbol == SYMBOLS || token.distance > size || starved(parser)) return false;
            if (symbol == END_OF_BLOCK) break;
            size += token.length;
        }
        if (tokens >= TRIAL_TOKENS) return true;
        if (parser->block.final) return parser->position >= 8 * SHORTEST_STREAM;
    }
    return true;
}

INLINE size_t load_u16(const uint8_t *bytes) { return bytes[0] | (size_t)bytes[1] << 8; }

/* Method 8, no preset dictionary, and a multiple of 31; all in bytes, for the vector units. */
INLINE uint8_t is_zlib(uint8_t first, uint8_t second) {
    uint8_t sum = (uint8_t)((first >> 2) + (second >> 5) + (second & 31));
    return ((first & 0x8F) == 8) & !(second & 32) & ((sum == 31) | (sum == 62));
}

INLINE uint8_t may_begin(uint8_t first, uint8_t second) {
    return is_zlib(first, second) | ((first == 0x1F) & (second == 0x8B)) |
           ((first == 'P') & (second == 'K')) | ((first == 'I') & (second == 'D'));
}

/* The size of a gzip header that has at least 12 bytes, or more than `size` if it is unsound. */
static size_t gzip_header(const uint8_t *bytes, size_t size) {
    enum { CHECKSUM = 2, EXTRA = 4, NAME = 8, COMMENT = 16 };
    size_t flags = bytes[3], end = flags & EXTRA ? 12 + load_u16(bytes + 10) : 10;
    for (size_t text = NAME; text <= COMMENT && end < size; text *= 2) {
        if (!(flags & text)) continue;
        const uint8_t *zero = memchr(bytes + end, 0, MIN(size - end, LONGEST_NAME));
        end = zero ? (size_t)(zero - bytes) + 1 : size + 1;
    }
    return end + (flags & CHECKSUM);
}

static Finding wrapper_at(Span data, size_t position) {
    const uint8_t *bytes = data.bytes + position;
    size_t left = data.size - position;
    if (is_zlib(bytes[0], bytes[1])) return (Finding){ZLIB, position, position + 2};
    if (!memcmp(bytes, "\x1F\x8B\x08", 3) && bytes[3] < 32)
        return (Finding){GZIP, position, position + gzip_header(bytes, left)};
    if (!memcmp(bytes, "IDAT", 4) && position >= 4 && bytes[-4] < 9) /* no text has such a length */
        return (Finding){PNG, position, position + 4};
    bool member = left >= 30 && !memcmp(bytes, "PK\3\4", 4);
    if (member && !(bytes[6] & 1) && load_u16(bytes + 8) == 8) { /* not encrypted, and deflated */
        size_t name_and_extra = load_u16(bytes + 26) + load_u16(bytes + 28);
        return (Finding){ZIP, position, position + 30 + name_and_extra};
    }
    return (Finding){NOTHING, 0, 0};
}

Finding deflate_find(Span data, size_t start, size_t stop) {
    Parser parser;
    parser.has_fixed = false;
    stop = MIN(stop, data.size - MIN(data.size, SHORTEST_STREAM));
    for (; start < stop; start += STRIDE) {
        const uint8_t *bytes = data.bytes + start;
        uint8_t marks[STRIDE], any = 0;
        size_t count = MIN(STRIDE, stop - start);
        if (count == STRIDE) {
            for (size_t index = 0; index < STRIDE; index++)
                any |= marks[index] = may_begin(bytes[index], bytes[index + 1]);
            if (!any) continue;
        } else {
            memset(marks, 1, count);
        }
        for (uint8_t *mark = marks; (mark = memchr(mark, 1, count - (size_t)(mark - marks)));) {
            Finding found = wrapper_at(data, start + (size_t)(mark++ - marks));
            if (found.wrapper == PNG) return found;
            if (found.wrapper && begins_soundly(&parser, data, found.stream)) return found;
        }
    }
    return (Finding){NOTHING, 0, 0};
}
