/* The list of a block's copies, as LZMA codes its matches: recent distances, and numbers as a size
 * class and its bits, under a carryless binary arithmetic coder. A distance near a recent one is
 * cheap, which suits revised files. docs/format/container.md specifies it.
 *
 * One set of functions serves both ways: each takes the value to write, and returns the value that
 * was written or read. */
#include "format/copies/copies.h"

#define RECENT 4 /* distances that the next one may be given relative to */
#define SLOWEST 48 /* the count at which a probability stops slowing down */

/* Zeroed, it is a half. */
typedef struct {
    int16_t lean; /* the probability of a 1, in 65536ths, less 32768 */
    uint16_t count;
} Bit;

typedef struct {
    Bit size[64], top[64][16], bottom[3][4];
} Number;

typedef struct {
    uint32_t low, high, code;
    bool writing;
    uint8_t *output; /* NULL to count only */
    size_t written;
    Reader input;
    Bit kind[3][8], moved[RECENT], sign[RECENT], delta[2][3];
    Number gap[4], length[4], shift[2], distance;
    uint64_t recent[RECENT];
    uint32_t manner; /* of the last copy: 0 a recent distance, 1 near one, 2 a new one */
    uint32_t was_delta;
} ListCoder;

static void put_byte(ListCoder *coder) {
    if (coder->output) coder->output[coder->written] = (uint8_t)(coder->high >> 24);
    coder->written++;
}

static void shift_byte(ListCoder *coder) {
    uint8_t byte = 0;
    if (coder->writing)
        put_byte(coder); /* not decoding: the encoder's */
    else
        read_bytes(&coder->input, &byte, 1);
    coder->code = coder->code << 8 | byte;
    coder->low <<= 8;
    coder->high = coder->high << 8 | 255;
}

/* Without a `model`, both values are equally likely. */
static uint32_t code_bit(ListCoder *coder, Bit *model, uint32_t bit) {
    int32_t one = 32768 + (model ? model->lean : 0);
    uint32_t middle = coder->low + (uint32_t)((uint64_t)(coder->high - coder->low) * one >> 16);
    if (!coder->writing) bit = coder->code <= middle;
    if (bit)
        coder->high = middle;
    else
        coder->low = middle + 1;
    while (!((coder->low ^ coder->high) >> 24)) shift_byte(coder);
    if (model) {
        model->lean += (int16_t)(((bit ? 65280 : 256) - one) / (model->count + 2));
        model->count += model->count < SLOWEST;
    }
    return bit;
}

static uint32_t code_tree(ListCoder *coder, Bit *nodes, uint32_t bits, uint32_t value) {
    uint32_t node = 1;
    for (uint32_t left = bits; left--;)
        node = 2 * node + code_bit(coder, &nodes[node], value >> left & 1);
    return node - (1u << bits);
}

/* A number of at least 1: how many bits follow its leading 1, then those. */
static uint64_t code_number(ListCoder *coder, Number *model, uint64_t value) {
    uint32_t size = code_tree(coder, model->size, 6, 63 - (uint32_t)__builtin_clzll(value | 1));
    uint64_t number = 1;
    for (uint32_t left = size; left--;) {
        Bit *bit = NULL;
        if (number < 16)
            bit = &model->top[size][number];
        else if (left < 3)
            bit = &model->bottom[left][number & (3u >> left)];
        number = 2 * number + code_bit(coder, bit, value >> left & 1);
    }
    return number;
}

static uint64_t apart(uint64_t one, uint64_t other) { return MAX(one, other) - MIN(one, other); }

static uint64_t code_distance(ListCoder *coder, uint64_t distance) {
    uint64_t *recent = coder->recent;
    uint32_t kind = RECENT;
    uint64_t nearest = MIN(distance / 16, 1 << 14) + 1;
    /* not decoding: the encoder's */
    for (uint32_t rank = 0; coder->writing && rank < RECENT; rank++)
        if (apart(distance, recent[rank]) < nearest / (kind < RECENT ? 4 : 1) ||
            (distance == recent[rank] && nearest))
            nearest = apart(distance, recent[kind = rank]);
    kind = code_tree(coder, coder->kind[coder->manner], 3, kind);
    if (kind >= RECENT) {
        distance = kind == RECENT ? code_number(coder, &coder->distance, distance) : 0;
        coder->manner = 2;
        kind = RECENT - 1;
    } else if ((coder->manner = code_bit(coder, &coder->moved[kind], nearest != 0))) {
        bool less = code_bit(coder, &coder->sign[kind], distance < recent[kind]);
        uint64_t shift = code_number(coder, &coder->shift[less], nearest);
        distance = less ? recent[kind] - shift : recent[kind] + shift;
    } else {
        distance = recent[kind];
    }
    memmove(recent + 1, recent, kind * sizeof *recent);
    return recent[0] = distance;
}

/* `end` is where the copy before it ended. */
static Copy code_copy(ListCoder *coder, uint64_t start, uint64_t end, Copy copy) {
    uint64_t distance = code_distance(coder, start + copy.destination - copy.source);
    Bit *model = &coder->delta[coder->was_delta][coder->manner];
    uint32_t delta = coder->was_delta = code_bit(coder, model, copy.delta != 0);
    uint32_t kind = delta ? 3 : coder->manner;
    uint64_t gap = code_number(coder, &coder->gap[kind], copy.destination - end + 1) - 1;
    uint64_t length = code_number(coder, &coder->length[kind], copy.length);
    return (Copy){end + gap, length, start + end + gap - distance, delta};
}

size_t pack_copies(const Copy *copies, size_t count, uint64_t start, uint8_t *output) {
    ListCoder coder = {.high = UINT32_MAX, .writing = true, .output = output};
    for (size_t index = 0, end = 0; index < count; index++) {
        code_copy(&coder, start, end, copies[index]);
        end = copies[index].destination + copies[index].length;
    }
    /* The first bytes of the two ends differ, and zeros are read after the last byte. */
    put_byte(&coder);
    return coder.written;
}

Status unpack_copies(const uint8_t *list, size_t size, uint64_t start, size_t length, Copy *copies,
                     size_t count) {
    ListCoder coder = {.input = {list, size, false}};
    for (int byte = 0; byte < 4; byte++) shift_byte(&coder);
    for (size_t index = 0, end = 0; index < count; index++) {
        Copy copy = copies[index] = code_copy(&coder, start, end, (Copy){0});
        if (copy.destination < end || copy.destination > length ||
            copy.length > length - copy.destination || copy.source >= start + copy.destination ||
            (copy.delta && copy.length > LONGEST_DELTA))
            return BAD_DATA;
        end = copy.destination + copy.length;
    }
    return coder.input.left ? BAD_DATA : OK;
}
