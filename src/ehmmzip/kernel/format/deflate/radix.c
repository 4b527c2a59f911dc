/* Writes bytes as text. */
#include "format/deflate/radix.h"

#include "format/deflate/bitstream.h"

#define UPPER "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
#define LOWER "abcdefghijklmnopqrstuvwxyz"
#define DECIMAL "0123456789"

const Radix alphabets[ALPHABETS] = {
    [HEX] = {16, 1, 2, DECIMAL "abcdef"},
    [UPPER_HEX] = {16, 1, 2, DECIMAL "ABCDEF"},
    [BASE32] = {32, 5, 8, UPPER "234567"},
    [BASE64] = {64, 3, 4, UPPER LOWER DECIMAL "+/"},
    [BASE64_URL] = {64, 3, 4, UPPER LOWER DECIMAL "-_"},
    [BASE64_JSON] = {64, 3, 4, UPPER LOWER DECIMAL "+/"},
    [ASCII85] = {85, 4, 5, "!\"#$%&'()*+,-./" DECIMAL ":;<=>?@" UPPER "[\\]^_`" LOWER},
    [BASE85] = {85, 4, 5, DECIMAL UPPER LOWER "!#$%&()*+-;<=>?@^_`{|}~"},
    [Z85] = {85, 4, 5, DECIMAL LOWER UPPER ".-:+=^!/*?&<>()[]{}@%$#"},
};

INLINE void put_digit(Lines *lines, Buffer *text, char symbol) {
    if (lines->width && !lines->left--) {
        memcpy(text->bytes + text->size, lines->line_end.bytes, lines->line_end.size);
        text->size += lines->line_end.size;
        lines->left = lines->width - 1;
    }
    if (lines->alphabet == BASE64_JSON && symbol == '/') text->bytes[text->size++] = '\\';
    text->bytes[text->size++] = (uint8_t)symbol;
}

Status radix_encode(Lines lines, Span plain, size_t most, Buffer *text) {
    if (lines.alphabet >= ALPHABETS) return BAD_CONFIG;
    const Radix *alphabet = &alphabets[lines.alphabet];
    for (size_t start = 0; start < plain.size; start += alphabet->bytes) {
        if (!reserve(text, LONGEST_GROUP * (2 + lines.line_end.size))) return NO_MEMORY;
        uint32_t bytes = (uint32_t)MIN(alphabet->bytes, plain.size - start);
        uint32_t count = bytes == alphabet->bytes ? alphabet->digits : digits_for(alphabet, bytes);
        uint64_t group = 0;
        for (uint32_t index = 0; index < alphabet->bytes; index++)
            group = group << 8 | (index < bytes ? plain.bytes[start + index] : 0);
        if (lines.alphabet == ASCII85 && !group && bytes == alphabet->bytes) {
            put_digit(&lines, text, 'z');
        } else {
            uint8_t digits[LONGEST_GROUP];
            split_group(alphabet, group, digits);
            for (uint32_t index = 0; index < count; index++)
                put_digit(&lines, text, alphabet->symbols[digits[index]]);
        }
        if (text->size > most) return BAD_DATA;
    }
    return OK;
}
