/* What system.c offers beside the memory of format/common.h. */
#pragma once

#include "format/common.h"

/* Whether this CPU runs AVX2, BMI, BMI2 and POPCNT. False on any but x86-64. */
bool has_avx2(void);

/* Read exactly `size` bytes of a file at `position`. Returns 0, or else an errno. */
int read_at(int file, uint8_t *target, size_t size, uint64_t position);
