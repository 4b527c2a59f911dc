/* The inner loops for x86-64 with AVX-512. */
#include "kernel.h"

#ifdef __x86_64__
#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx512f,avx512vl,avx512bw,avx512dq,bmi,bmi2,popcnt"))), apply_to = function)
#else
#pragma GCC target("avx512f,avx512vl,avx512bw,avx512dq,bmi,bmi2,popcnt")
#endif

#define WIDTH 16
#include "loops.h"

const Path avx512_path = PATH("avx512");

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
