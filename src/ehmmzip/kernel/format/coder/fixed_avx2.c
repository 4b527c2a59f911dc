/* fixed_loops.h for x86-64 with AVX2: eight lanes. */
#include "format/coder/coder.h"

#ifdef __x86_64__
#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,bmi,bmi2,popcnt"))), apply_to = function)
#else
#pragma GCC target("avx2,bmi,bmi2,popcnt")
#endif

#define WIDTH 8
#include "format/coder/fixed_loops.h"

const Backend avx2_backend = BACKEND("avx2", &avx2_planned);

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
