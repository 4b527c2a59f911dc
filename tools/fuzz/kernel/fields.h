/* What all targets need: an input's fields, and checks. */
#pragma once

#include <stdio.h>
#include <stdlib.h>

#include "format/common.h"

#define CHECK(condition) check(condition, #condition, __FILE__, __LINE__)

static inline void check(bool holds, const char *condition, const char *file, int line) {
    if (holds) return;
    fprintf(stderr, "%s:%d: does not hold: %s\n", file, line, condition);
    abort();
}

typedef struct {
    uint8_t *bytes;
    size_t size;
} Field;

static inline Field zeros(size_t size) {
    Field field = {calloc(size, 1), size};
    CHECK(field.bytes);
    return field;
}

static inline Field copy(const uint8_t *bytes, size_t size) {
    Field field = zeros(size);
    memcpy(field.bytes, bytes, size);
    return field;
}

static inline Reader reader(Field field) { return (Reader){field.bytes, field.size, false}; }

static inline uint32_t number(Field field, size_t index) {
    uint32_t value = 0;
    if (4 * index + 4 <= field.size) memcpy(&value, field.bytes + 4 * index, 4);
    return value;
}

static inline bool same(Field one, Field other) {
    return one.size == other.size && !memcmp(one.bytes, other.bytes, one.size);
}
