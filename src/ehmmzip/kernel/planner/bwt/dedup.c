/* Text has few kinds of piece. Finding them by hashing spares the suffix sort two of its passes
 * over all the rows: only one of each kind has to be ranked. suffixes.c explains the words. */
#include "planner/bwt/dedup.h"

#define BATCH 64       /* pieces for which memory is asked at once */
#define MOST_PROBES 64 /* so that no text can make the table slow */
#define PARTING 0xFF   /* it always falls, so pieces keep their shape between two */

typedef struct {
    uint64_t key;
    uint32_t kind, start; /* in the digest */
} __attribute__((may_alias)) Slot;

typedef struct {
    const uint8_t *bytes;
    size_t size, slot; /* the next valley is part of it */
    uint64_t key;
} Piece;

/* A short piece's key is the piece, filled up with PARTING. A long one's is PARTING, its size, and
 * a hash. Neither is 0. */
INLINE uint64_t key_of(const uint8_t *bytes, size_t size, size_t readable) {
    uint64_t key = 0;
    if (UNLIKELY(size > 8)) {
        for (size_t at = 0; at + 8 < size; at += 8) key = (key + load_u64(bytes + at)) * GOLDEN;
        key = (key ^ key >> 32 ^ load_u64(bytes + size - 8)) * GOLDEN;
        return key >> 40 << 40 | (uint64_t)size << 8 | PARTING;
    }
    if (UNLIKELY(readable < 8))
        memcpy(&key, bytes, size);
    else
        key = load_u64(bytes);
    return key | UINT64_MAX << 8 << 8 * (size - 1);
}

INLINE bool append(Digest *digest, const uint8_t *bytes, size_t size) {
    if (size >= digest->room - digest->length) return false;
    digest->bytes[digest->length] = PARTING;
    memcpy(digest->bytes + digest->length + 1, bytes, size);
    digest->length += size + 1;
    digest->kinds++;
    return true;
}

/* The piece's kind, or -1 if there is no room for it. */
INLINE int32_t kind_of(Piece piece, Digest *digest, Slot *table) {
    for (Slot *slot = table + piece.slot; slot < table + piece.slot + MOST_PROBES; slot++) {
        if (slot->key == piece.key &&
            (piece.size <= 8 || !memcmp(digest->bytes + slot->start, piece.bytes, piece.size)))
            return (int32_t)slot->kind;
        if (slot->key) continue;
        *slot = (Slot){piece.key, (uint32_t)digest->kinds, (uint32_t)digest->length + 1};
        return append(digest, piece.bytes, piece.size) ? (int32_t)slot->kind : -1;
    }
    return -1;
}

bool digest_pieces(Text text, size_t count, int32_t *kinds, Digest *digest, Room room) {
    const uint8_t *data = text.symbols;
    Slot *table = (Slot *)room.start;
    size_t slots = room.size * sizeof *room.start / sizeof *table, at = next_valley(text, 0);
    if (!count || slots <= MOST_PROBES) return false;
    memset(table, 0, slots * sizeof *table);
    for (size_t left = count - 1, word = at / 64, batch; left; left -= batch) {
        Piece pieces[BATCH];
        uint64_t coming = text.valleys[word] & UINT64_MAX << 1 << at % 64;
        batch = MIN(left, BATCH);
        for (size_t index = 0; index < batch; index++, coming &= coming - 1) {
            while (!coming) coming = text.valleys[++word];
            size_t next = 64 * word + (size_t)__builtin_ctzll(coming), size = next - at + 1;
            uint64_t key = key_of(data + at, size, text.length - at);
            size_t slot = (key * GOLDEN >> 32) * (slots - MOST_PROBES) >> 32;
            __builtin_prefetch(table + slot);
            pieces[index] = (Piece){data + at, size, slot, key};
            at = next;
        }
        for (size_t index = 0; index < batch; index++)
            if ((*kinds++ = kind_of(pieces[index], digest, table)) < 0) return false;
        if (digest->length > digest->room / 8 + at / 3) return false; /* it is filling too fast */
    }
    *kinds = (int32_t)digest->kinds;
    return append(digest, data + at, text.length - at);
}
