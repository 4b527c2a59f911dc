/* An x86 call, as the branch filter (BCJ) and the test of its worth both read it. */
#pragma once

#include "format/filters/filters.h"

#define CALL 0xE8

INLINE bool is_near(const uint8_t *call) { return call[4] == 0 || call[4] == 0xFF; }

INLINE uint32_t distance_of(const uint8_t *call) {
    return (uint32_t)call[4] << 24 | call[3] << 16 | call[2] << 8 | call[1];
}
