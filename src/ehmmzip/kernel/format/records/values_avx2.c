/* The loops that code values, for x86-64 with AVX2. */
#include "format/records/value_coder.h"

#ifdef __x86_64__
#include <immintrin.h>
#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,bmi,bmi2,popcnt"))), apply_to = function)
#else
#pragma GCC target("avx2,bmi,bmi2,popcnt")
#endif

#define WITH_AVX2
#include "format/records/value_loops.h"

const ValueBackend avx2_values = {encode_values, decode_values};

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
