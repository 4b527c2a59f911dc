/* The loops that code a text, for x86-64 with AVX2. */
#include "format/softmax/text_coder.h"

#ifdef __x86_64__
#include <immintrin.h>
#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,bmi,bmi2,popcnt"))), apply_to = function)
#else
#pragma GCC target("avx2,bmi,bmi2,popcnt")
#endif

#define WITH_AVX2
#include "format/softmax/text_loops.h"

void code_text_avx2(TextCoder *coder, size_t count, double *bits) { code_text(coder, count, bits); }

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
