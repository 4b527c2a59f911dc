/* Finding bytes that are written as text, and decoding them. */
#pragma once

#include "format/deflate/radix.h"
#include "planner/inflate.h"

/* Fills the tables. Call it once, before the others. */
void radix_prepare(void);

/* The first run of digits from `start` on that is worth decoding: its position, or the size. */
size_t radix_find(Span data, size_t start, Lines *lines);

/* Add whole groups to `plain` until it has `enough` bytes, or the run ends. It ends before any
 * group that `radix_encode` would write otherwise. If `more` text may follow, running out of it
 * gives STARVED. Moves `lines->left`, and sets `used` to the bytes of text. */
Status radix_decode(Span text, Lines *lines, bool more, size_t enough, Buffer *plain, size_t *used,
                    Ending *ending);
