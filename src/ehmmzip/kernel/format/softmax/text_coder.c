/* The bookkeeping around the loops that code a text: its tree, its tables and its words. */
#include "format/softmax/history.h"

#define STRETCH 4096 /* bytes between checks */

/* The canonical code for those depths, as in deflate, but in base 15. Returns its nodes, or 0. */
static size_t build_tree(TreeNode *nodes, const uint8_t *depths) {
    for (TreeNode *node = nodes; node < nodes + MAX_NODES; node++) {
        memset(&node->unused, 0xFF, sizeof node->unused);
        memset(node->lane_of, NO_LANE, sizeof node->lane_of);
        for (size_t lane = 0; lane < LANES; lane++) node->child[lane] = NO_CHILD;
    }
    uint16_t count = 1;
    uint32_t code = 0;
    for (uint32_t depth = 1, top = 1; depth <= DEEPEST; depth++, top *= NO_LANE, code *= NO_LANE)
        for (uint16_t byte = 0; byte < 256; byte++) {
            if ((depths[byte / 4] >> 2 * (byte % 4) & 3) != depth) continue;
            if (code >= top * NO_LANE) return 0;
            for (uint32_t at = 0, unit = top; unit; unit /= NO_LANE) {
                TreeNode *node = &nodes[at];
                uint32_t lane = node->lane_of[byte] = (uint8_t)(code / unit % NO_LANE);
                node->unused.lanes[lane] = 0;
                if (node->child[lane] == NO_CHILD)
                    node->child[lane] = unit == 1 ? BYTE + byte : count++;
                assert(count <= MAX_NODES); /* all but one on each level are full */
                at = node->child[lane];
            }
            code++;
        }
    return code ? count : 0;
}

static void classify_bytes(TextCoder *coder) {
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint8_t kind = coder->class_of[byte] = byte - 'A' < 26                  ? CAPITAL
                                               : byte - '0' < 10                ? DIGIT
                                               : byte - 'a' < 26 || byte >= 128 ? LETTER
                                                                                : GAP;
        coder->folded[byte] = (uint8_t)(kind == GAP ? ' ' : kind == CAPITAL ? byte + 32 : byte);
    }
}

/* One allocation, so that a long text gets huge pages for all of its tables. */
static Status allocate_tables(TextCoder *coder, uint32_t slot_bits, size_t nodes) {
    uint32_t long_bits = MAX(slot_bits, 3) - 2, short_bits = MIN(long_bits, 16);
    coder->slot_shift = 32 - slot_bits;
    coder->long_shift = 64 - long_bits;
    coder->short_shift = 64 - short_bits;
    size_t biases = nodes * sizeof *coder->by_byte, slots = ((size_t)1 << slot_bits) + nodes;
    size_t longs = (size_t)1 << long_bits, shorts = (size_t)1 << short_bits;
    coder->by_byte = allocate(biases + slots * sizeof(Slot) + 4 * longs + 5 * shorts);
    if (!coder->by_byte) return NO_MEMORY;
    coder->slots = (Slot *)(coder->by_byte + nodes);
    coder->long_matches = (uint32_t *)(coder->slots + slots);
    coder->short_matches = coder->long_matches + longs;
    coder->streaks = (uint8_t *)(coder->short_matches + shorts);
    return OK;
}

Status text_coder_create(TextCoder **result, Reader config, uint8_t *padded, size_t length,
                         const Reader *words) {
    uint8_t head[2], depths[64];
    read_bytes(&config, head, sizeof head);
    read_bytes(&config, depths, sizeof depths);
    uint32_t slot_bits = head[0], doubt = head[1];
    /* Clearing the tables must not take longer than the bytes do. */
    if (!read_exactly(&config) || length > MAX_BLOCK || !slot_bits || doubt > PRECISION ||
        slot_bits > MIN(bit_length((uint32_t)length) + 3, MAX_SLOT_BITS))
        return BAD_CONFIG;
    TextCoder *coder = *result = allocate(sizeof *coder);
    if (!coder) return NO_MEMORY;
    size_t nodes = build_tree(coder->nodes, depths);
    if (!nodes || (words && words->left % 4)) return BAD_DATA;
    classify_bytes(coder);
    coder->sure = CERTAIN - (CERTAIN >> doubt);
    coder->text = padded + PADDING - 1;
    coder->length = length;
    coder->history.place = 1;
    if (words) {
        coder->decoder = decoder_start(words->next, words->left / 4);
    } else { /* not decoding: the encoder's */
        if (!(coder->words = malloc((coder->capacity = 2) * sizeof(uint32_t)))) return NO_MEMORY;
        coder->encoder = encoder_start(coder->words);
    }
    return allocate_tables(coder, slot_bits, nodes);
}

void text_coder_destroy(TextCoder *coder) {
    if (!coder) return;
    release(coder->by_byte);
    free(coder->words);
    release(coder);
}

Status text_coder_run(TextCoder *coder, TextLoop *loop, size_t count, double *bits) {
    if (count > coder->length + 1 - coder->history.place) return BAD_CONFIG;
    for (size_t done = 0; done < count && coder->status == OK; done += STRETCH) {
        size_t size = MIN(count - done, STRETCH);
        if (coder->words && !encoder_reserve(&coder->encoder, &coder->words, &coder->capacity,
                                             size * MOST_WORDS_A_BYTE))
            return NO_MEMORY;
        loop(coder, size, bits ? bits + done : NULL);
        if (decoder_overran(&coder->decoder)) coder->status = BAD_DATA;
    }
    return coder->status;
}
