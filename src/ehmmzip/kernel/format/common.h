/* What every part of the kernel needs: status codes, assertions, memory, and the byte cursor.
 *
 * The kernel gives the same bytes everywhere because it uses only integers and IEEE add, subtract,
 * multiply and divide, in a fixed order. Build it with -ffp-contract=off.
 *
 * Input from an archive is checked, and refused with a status. An `assert` states what holds
 * whatever the input. It costs nothing unless EHZ_ASSERTS is defined, as in tests and fuzzing. */
#pragma once

#undef NDEBUG
#ifndef EHZ_ASSERTS
#define NDEBUG 1
#endif

#include <assert.h>
#include <float.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__FAST_MATH__) || (FLT_EVAL_METHOD != 0 && FLT_EVAL_METHOD != 16)
#error "fast-math and excess precision would change the archives"
#endif
#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "the kernel needs a little-endian CPU"
#endif

#define INLINE static inline __attribute__((always_inline))
#define ALIGNED __attribute__((aligned(64)))
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

#define MAX_BLOCK ((size_t)1 << 30)
#define MAX_ROUNDS (MAX_BLOCK + MAX_BLOCK / 4) /* counting runs can lengthen a block */
#define GOLDEN 0x9E3779B97F4A7C15u /* 2^64 over the golden ratio, for multiplicative hashes */

typedef enum { OK, BAD_CONFIG, BAD_DATA, NO_MEMORY } Status;

#define PAGE 4096

/* The address sanitizer is told of a gap after each of the tables that share an allocation. */
#ifdef EHZ_MALLOC_ONLY
#include <sanitizer/asan_interface.h>
#define TABLE_GAP PAGE
#else
#define TABLE_GAP 0
#define ASAN_POISON_MEMORY_REGION(start, size) (void)0
#define ASAN_UNPOISON_MEMORY_REGION(start, size) (void)0
#endif

/* Zeroed memory, aligned to PAGE if it is as large, or else to 64 bytes; NULL on failure. */
void *allocate(size_t size);
void *duplicate(const void *original, size_t size); /* aligned to PAGE */
void release(void *memory);

/* The kernel's one byte cursor. Reading past the end gives zeros and sets `overrun`. */
typedef struct {
    const uint8_t *next;
    size_t left;
    bool overrun;
} Reader;

INLINE void read_bytes(Reader *reader, void *target, size_t size) {
    if (size > reader->left) {
        reader->overrun = true;
        memset(target, 0, size);
        return;
    }
    memcpy(target, reader->next, size);
    reader->next += size;
    reader->left -= size;
}

INLINE uint32_t read_u32(Reader *reader) {
    uint32_t value;
    read_bytes(reader, &value, sizeof value);
    return value;
}

INLINE double read_double(Reader *reader) {
    double value;
    read_bytes(reader, &value, sizeof value);
    return value;
}

/* A learning rate, from 1e-6 to `highest`. False if it is not. */
INLINE bool read_rate(Reader *reader, double highest, float *rate) {
    double value = read_double(reader);
    if (!(value >= 1e-6 && value <= highest)) return false;
    *rate = (float)value;
    return true;
}

INLINE bool read_exactly(const Reader *reader) { return !reader->overrun && !reader->left; }

INLINE uint64_t load_u64(const uint8_t *bytes) {
    uint64_t value;
    memcpy(&value, bytes, sizeof value);
    return value;
}

/* For how many bytes, up to `limit`, the two agree. */
INLINE size_t common_length(const uint8_t *one, const uint8_t *other, size_t limit) {
    size_t length = 0;
    while (length + 8 <= limit && load_u64(one + length) == load_u64(other + length)) length += 8;
    while (length < limit && one[length] == other[length]) length++;
    return length;
}

/* The number of bits in `value`: 0, 1, 2, 2, 3, 3, 3, 3, 4... */
INLINE uint32_t bit_length(uint32_t value) { return 63 - __builtin_clzll(2 * (uint64_t)value + 1); }
