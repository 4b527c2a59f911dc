/* Numbering distinct strings in the order of their arrival, and arrays that grow. */
#pragma once

#include "format/records/table.h"

#include <stdlib.h>

/* Make room for `count` items in the array at `*pointer`, which has `*room`. */
static inline bool reserve(void *pointer, size_t *room, size_t count, size_t size) {
    if (count <= *room) return true;
    void *array;
    memcpy(&array, pointer, sizeof array);
    if (!(array = realloc(array, (count + count / 2 + 16) * size))) return false;
    memcpy(pointer, &array, sizeof array);
    *room = count + count / 2 + 16;
    return true;
}

/* Bytes being written. If memory runs out, they are dropped and `failed` is set. */
typedef struct {
    uint8_t *bytes;
    size_t size, room;
    bool failed;
} Buffer;

INLINE void put_bytes(Buffer *buffer, const void *bytes, size_t size) {
    if (UNLIKELY(buffer->size + size > buffer->room))
        buffer->failed |= !reserve(&buffer->bytes, &buffer->room, buffer->size + size, 1);
    if (buffer->failed || !size) return;
    memcpy(buffer->bytes + buffer->size, bytes, size);
    buffer->size += size;
}

INLINE void put_byte(Buffer *buffer, uint8_t byte) { put_bytes(buffer, &byte, 1); }

INLINE void put_varint(Buffer *buffer, uint64_t value) {
    for (; value >> 7; value >>= 7) put_byte(buffer, (uint8_t)(value | 0x80));
    put_byte(buffer, (uint8_t)value);
}

/* Text within a template, and the start of a hole. */
static inline void put_literal(Buffer *buffer, const uint8_t *text, size_t size) {
    size_t done = 0;
    for (size_t at = 0; at < size; at++) {
        if (text[at] != '\n' && text[at] != ESCAPE) continue;
        put_bytes(buffer, text + done, at - done);
        put_byte(buffer, ESCAPE);
        done = at;
    }
    put_bytes(buffer, text + done, size - done);
}

INLINE void put_hole(Buffer *buffer, Hole hole, size_t slot) {
    put_bytes(buffer, (uint8_t[]){ESCAPE, (uint8_t)hole}, 2);
    put_varint(buffer, slot);
}

/* A string that lies in some text. Two are the same if their bytes and their tags are. */
typedef struct {
    uint32_t start, size, tag;
} Entry;

INLINE Entry entry_of(size_t start, size_t end) {
    return (Entry){(uint32_t)start, (uint32_t)(end - start), 0};
}

/* Open addressing. A bucket is 0, or 1 + an entry's number under `mask`, and hash bits above it. */
typedef struct {
    Entry *entries;
    size_t count, room;
    uint32_t *buckets, mask;
} Interner;

#define NO_ENTRY UINT32_MAX

/* Up to eight bytes as a number, without reading past them. */
INLINE uint64_t short_text(const uint8_t *text, size_t size) {
    if (size < 4) return size ? text[0] | text[size / 2] << 8 | text[size - 1] << 16 : 0;
    uint32_t head, tail;
    memcpy(&head, text, 4);
    memcpy(&tail, text + size - 4, 4);
    return (uint64_t)tail << 32 | head;
}

INLINE bool same_text(const uint8_t *one, const uint8_t *other, size_t size) {
    return size <= 8 ? short_text(one, size) == short_text(other, size) : !memcmp(one, other, size);
}

INLINE uint32_t hash_entry(const uint8_t *text, Entry entry) {
    const uint8_t *at = text + entry.start;
    uint64_t hash = ((uint64_t)entry.tag << 32 | entry.size) * GOLDEN;
    size_t left = entry.size;
    for (; left > 8; left -= 8, at += 8) {
        hash = (hash ^ load_u64(at)) * GOLDEN;
        hash ^= hash >> 29;
    }
    hash = (hash ^ short_text(at, left)) * GOLDEN;
    return (uint32_t)((hash ^ hash >> 29) * GOLDEN >> 32);
}

INLINE bool is_entry(const uint8_t *text, Entry one, Entry other) {
    return one.size == other.size && one.tag == other.tag &&
           same_text(text + one.start, text + other.start, one.size);
}

static inline bool grow_buckets(Interner *self, const uint8_t *text) {
    uint32_t mask = self->mask < 1 << 14 ? 4 * self->mask | 15 : 2 * self->mask + 1;
    free(self->buckets);
    self->mask = 0;
    if (!(self->buckets = calloc((size_t)mask + 1, sizeof(uint32_t)))) return false;
    for (size_t number = 0; number < self->count; number++) {
        uint32_t hash = hash_entry(text, self->entries[number]), at = hash & mask;
        while (self->buckets[at]) at = (at + 1) & mask;
        self->buckets[at] = (hash & ~mask) | (uint32_t)(number + 1);
    }
    self->mask = mask;
    return true;
}

/* The number of `entry`, which is added if it is new. NO_ENTRY if memory has run out. */
INLINE uint32_t intern(Interner *self, const uint8_t *text, Entry entry) {
    if (UNLIKELY(self->count >= self->mask / 2) &&
        ((self->count && !self->mask) || !grow_buckets(self, text)))
        return NO_ENTRY;
    uint32_t hash = hash_entry(text, entry), mask = self->mask, at = hash & mask;
    for (uint32_t bucket; (bucket = self->buckets[at]); at = (at + 1) & mask)
        if ((bucket ^ hash) <= mask && is_entry(text, self->entries[(bucket & mask) - 1], entry))
            return (bucket & mask) - 1;
    if (!reserve(&self->entries, &self->room, self->count + 1, sizeof entry)) return NO_ENTRY;
    self->entries[self->count++] = entry;
    self->buckets[at] = (hash & ~mask) | (uint32_t)self->count;
    return (uint32_t)self->count - 1;
}

/* Its number, or NO_ENTRY if it is new. */
INLINE uint32_t find_entry(const Interner *self, const uint8_t *text, Entry entry) {
    uint32_t hash = hash_entry(text, entry), mask = self->mask, at = hash & mask;
    for (uint32_t bucket; mask && (bucket = self->buckets[at]); at = (at + 1) & mask)
        if ((bucket ^ hash) <= mask && is_entry(text, self->entries[(bucket & mask) - 1], entry))
            return (bucket & mask) - 1;
    return NO_ENTRY;
}

/* Keep the entries, but take no more. */
INLINE void close_interner(Interner *self) {
    free(self->buckets);
    self->buckets = NULL;
    self->mask = 0;
}

INLINE void free_interner(Interner *self) {
    close_interner(self);
    free(self->entries);
}
