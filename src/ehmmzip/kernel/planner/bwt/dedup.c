/* Finding the distinct LMS substrings by hashing. Text has few, and only one of each kind has to be
 * ranked, which spares SA-IS two of its passes over all the rows. */
#include "planner/bwt/dedup.h"

#define BATCH 64       /* substrings for which memory is asked at once */
#define MOST_PROBES 64 /* so that no text can make the table slow */
#define SEPARATOR 0xFF   /* always L-type, so a substring between two stays one */

typedef struct {
    uint64_t key;
    uint32_t kind, start; /* in the deduplicated text */
} __attribute__((may_alias)) Slot;

typedef struct {
    const uint8_t *bytes;
    size_t size, slot; /* the next LMS symbol is part of it */
    uint64_t key;
} Substring;

/* A short substring's key is itself, filled up with SEPARATOR. A long one's is SEPARATOR, its size,
 * and a hash. Neither is 0. */
INLINE uint64_t key_of(const uint8_t *bytes, size_t size, size_t readable) {
    uint64_t key = 0;
    if (UNLIKELY(size > 8)) {
        for (size_t at = 0; at + 8 < size; at += 8) key = (key + load_u64(bytes + at)) * GOLDEN;
        key = (key ^ key >> 32 ^ load_u64(bytes + size - 8)) * GOLDEN;
        return key >> 40 << 40 | (uint64_t)size << 8 | SEPARATOR;
    }
    if (UNLIKELY(readable < 8))
        memcpy(&key, bytes, size);
    else
        key = load_u64(bytes);
    return key | UINT64_MAX << 8 << 8 * (size - 1);
}

INLINE bool append(Distinct *distinct, const uint8_t *bytes, size_t size) {
    if (size >= distinct->room - distinct->length) return false;
    distinct->bytes[distinct->length] = SEPARATOR;
    memcpy(distinct->bytes + distinct->length + 1, bytes, size);
    distinct->length += size + 1;
    distinct->kinds++;
    return true;
}

/* The substring's kind, or -1 if there is no room for it. */
INLINE int32_t kind_of(Substring substring, Distinct *distinct, Slot *table) {
    for (Slot *slot = table + substring.slot; slot < table + substring.slot + MOST_PROBES; slot++) {
        if (slot->key == substring.key &&
            (substring.size <= 8 ||
             !memcmp(distinct->bytes + slot->start, substring.bytes, substring.size)))
            return (int32_t)slot->kind;
        if (slot->key) continue;
        *slot = (Slot){substring.key, (uint32_t)distinct->kinds, (uint32_t)distinct->length + 1};
        return append(distinct, substring.bytes, substring.size) ? (int32_t)slot->kind : -1;
    }
    return -1;
}

bool deduplicate(Text text, size_t count, int32_t *kinds, Distinct *distinct, Room room) {
    const uint8_t *data = text.symbols;
    Slot *table = (Slot *)room.start;
    size_t slots = room.size * sizeof *room.start / sizeof *table, at = next_lms(text, 0);
    if (!count || slots <= MOST_PROBES) return false;
    memset(table, 0, slots * sizeof *table);
    for (size_t left = count - 1, word = at / 64, batch; left; left -= batch) {
        Substring substrings[BATCH];
        uint64_t coming = text.lms[word] & UINT64_MAX << 1 << at % 64;
        batch = MIN(left, BATCH);
        for (size_t index = 0; index < batch; index++, coming &= coming - 1) {
            while (!coming) coming = text.lms[++word];
            size_t next = 64 * word + (size_t)__builtin_ctzll(coming), size = next - at + 1;
            uint64_t key = key_of(data + at, size, text.length - at);
            size_t slot = (key * GOLDEN >> 32) * (slots - MOST_PROBES) >> 32;
            __builtin_prefetch(table + slot);
            substrings[index] = (Substring){data + at, size, slot, key};
            at = next;
        }
        for (size_t index = 0; index < batch; index++)
            if ((*kinds++ = kind_of(substrings[index], distinct, table)) < 0) return false;
        if (distinct->length > distinct->room / 8 + at / 3) return false; /* it fills too fast */
    }
    *kinds = (int32_t)distinct->kinds;
    return append(distinct, data + at, text.length - at);
}
