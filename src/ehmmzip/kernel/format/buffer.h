/* Bytes that are given, and bytes that grow. */
#pragma once

#include <stdlib.h>

#include "format/common.h"

typedef struct {
    const uint8_t *bytes;
    size_t size;
} Span;

/* Grows by realloc; its owner frees `bytes`, whatever the status. */
typedef struct {
    uint8_t *bytes;
    size_t size, room;
} Buffer;

/* Make room for `more` bytes after those that are there. */
INLINE bool reserve(Buffer *buffer, size_t more) {
    if (buffer->room - buffer->size >= more) return true;
    size_t room = MAX(buffer->size + more, 2 * buffer->room);
    uint8_t *bytes = realloc(buffer->bytes, room);
    if (!bytes) return false;
    buffer->bytes = bytes, buffer->room = room;
    return true;
}
