/* Parsing a dictionary's text into pieces, so that joining need not look at escapes. */
#include "format/records/table.h"

#include <stdlib.h>

static Spelling read_spelling(Reader *text, Hole hole) {
    Spelling spelling = {0};
    if (hole == DECIMAL) {
        spelling.scale = (uint8_t)read_varint(text, 18);
        spelling.decimals = (uint8_t)read_varint(text, spelling.scale);
        spelling.digits = (uint8_t)read_varint(text, 20);
        spelling.width = (uint8_t)read_varint(text, MAX_FIELD_WIDTH);
        spelling.style = (uint8_t)read_varint(text, DECIMAL_FLAGS);
    } else if (hole == PART) {
        spelling.again = (uint8_t)read_varint(text, 1);
        spelling.divisor = read_varint(text, UINT64_MAX);
        spelling.modulus = read_varint(text, UINT64_MAX);
        spelling.addend = (uint8_t)read_varint(text, 1);
        spelling.digits = (uint8_t)read_varint(text, 20);
        spelling.style = (uint8_t)read_varint(text, PART_STYLES - 1);
        text->overrun |= !spelling.divisor;
    } else if (hole == SCALED) {
        spelling.width = (uint8_t)read_varint(text, 8);
        spelling.style = (uint8_t)read_varint(text, HIGH_FIRST);
        spelling.digits = (uint8_t)read_varint(text, DOUBLE_DIGITS);
        spelling.modulus = read_varint(text, UINT64_MAX);
        spelling.divisor = read_varint(text, UINT64_MAX);
        Scale scale = scale_of_hole(&spelling);
        text->overrun |= !is_valid(&scale, spelling.width);
    } else {
        spelling.width = (uint8_t)read_varint(text, 8);
        spelling.style = (uint8_t)read_varint(text, BINARY_FLAGS);
        text->overrun |= !spelling.width;
    }
    return spelling;
}

typedef struct {
    size_t pieces, spellings;
} Counts;

/* Read the templates. Until the dictionary has its arrays, this only counts. */
static Counts scan(Dictionary *dictionary, Reader *text) {
    const uint8_t *origin = text->next;
    Counts counts = {0};
    size_t start = 0;
    Piece before = {0}; /* the last one with a hole, in this template */
    for (size_t template = 0; template < dictionary->templates && !text->overrun;) {
        const uint8_t *at = text->next, *end = at + text->left;
        while (at < end && *at != '\n' && *at != ESCAPE) at++;
        Piece piece = {.start = (uint32_t)start, .size = (uint32_t)((size_t)(at - origin) - start)};
        uint8_t mark, code = 0;
        *text = (Reader){at, (size_t)(end - at), false};
        read_bytes(text, &mark, 1);
        if (mark == ESCAPE) read_bytes(text, &code, 1);
        bool literal = code == ESCAPE || code == '\n';
        if (mark == ESCAPE && !literal) {
            text->overrun |= code != NESTED && code != DECIMAL && code != PART &&
                             code != BINARY && code != SCALED;
            piece.hole = code;
            piece.slot = (uint16_t)read_varint(text, MAX_TABLE_COLUMNS - 1);
            dictionary->slots = MAX(dictionary->slots, (size_t)piece.slot + 1);
        }
        if (piece.hole && piece.hole != NESTED) {
            Spelling spelling = read_spelling(text, piece.hole);
            text->overrun |= spelling.again && (before.hole != PART || before.slot != piece.slot);
            if (dictionary->pieces) dictionary->spellings[counts.spellings] = spelling;
            piece.spelling = (uint32_t)counts.spellings++;
        }
        piece.last = mark != ESCAPE;
        if (!literal) before = piece;
        if (dictionary->pieces) dictionary->pieces[counts.pieces] = piece;
        counts.pieces++;
        template += piece.last;
        if (piece.last && dictionary->first) dictionary->first[template] = (uint32_t)counts.pieces;
        start = (size_t)(text->next - origin) - literal;
    }
    return counts;
}

Status read_dictionary(Table *table, Dictionary *dictionary, Reader *text, size_t templates) {
    Reader again = *text;
    dictionary->templates = templates;
    Counts counts = scan(dictionary, text);
    if (text->overrun) return BAD_DATA;
    size_t size = again.left - text->left;
    Status status = table_allocate(table, &dictionary->text, size + JOIN_SLACK, 1);
    if (status == OK)
        status = table_allocate(table, &dictionary->spellings, counts.spellings, SPELLING_BYTES);
    if (status == OK && counts.pieces > templates)
        status = table_allocate(table, &dictionary->first, templates + 1, sizeof(uint32_t));
    if (status == OK)
        status = table_allocate(table, &dictionary->pieces, counts.pieces, PIECE_BYTES);
    if (status != OK) return status;
    memcpy(dictionary->text, again.next, size);
    again = (Reader){dictionary->text, size, false};
    scan(dictionary, &again);
    assert(read_exactly(&again));
    return OK;
}

void free_dictionary(Dictionary *dictionary) {
    free(dictionary->text);
    free(dictionary->pieces);
    free(dictionary->first);
    free(dictionary->spellings);
}
