/* Sixteen lanes of 16 bits: the few operations on a cumulative distribution (CDF).
 *
 * With WITH_AVX2 a CDF is one AVX2 register. The plain loops give the same numbers. */
#pragma once

#include "format/records/value_coder.h"

#define ROW(f, s) {{f(0, s), f(1, s), f(2, s), f(3, s), f(4, s), f(5, s), f(6, s), f(7, s), \
                    f(8, s), f(9, s), f(10, s), f(11, s), f(12, s), f(13, s), f(14, s), f(15, s)}}
#define TIMES(lane, factor) ((lane) * (factor))
#define ABOVE(lane, symbol) ((lane) > (symbol) ? CDF_TOP : 0)
#define SURE(s) ROW(ABOVE, s), ROW(ABOVE, s + 1), ROW(ABOVE, s + 2), ROW(ABOVE, s + 3)

static const Cdf UNIFORM = ROW(TIMES, CDF_TOP / SYMBOLS), FLOORS = ROW(TIMES, 1);
static const Cdf CERTAINTIES[SYMBOLS] = {SURE(0), SURE(4), SURE(8), SURE(12)};

#ifdef WITH_AVX2
#include <immintrin.h>

typedef __m256i Lanes16;

INLINE Lanes16 cdf_load(const Cdf *cdf) { return _mm256_load_si256((const __m256i *)cdf); }

INLINE void cdf_store(Cdf *cdf, Lanes16 lanes, uint32_t first) {
    lanes = _mm256_and_si256(lanes, _mm256_set_epi64x(-1, -1, -1, ~0xFFFFll));
    lanes = _mm256_or_si256(lanes, _mm256_zextsi128_si256(_mm_cvtsi32_si128((int)first)));
    _mm256_store_si256((__m256i *)cdf, lanes);
}

INLINE Lanes16 cdf_add(Lanes16 sum, Lanes16 lanes, uint32_t weight) {
    return _mm256_add_epi16(sum, _mm256_mulhi_epu16(lanes, _mm256_set1_epi16((short)weight)));
}

INLINE uint32_t cdf_find(Lanes16 lanes, uint32_t point) {
    __m256i above = _mm256_cmpgt_epi16(lanes, _mm256_set1_epi16((short)point));
    return 15 - (uint32_t)__builtin_popcount((uint32_t)_mm256_movemask_epi8(above) >> 2) / 2;
}

INLINE Lanes16 cdf_move(Lanes16 lanes, Lanes16 target, uint32_t rate, uint32_t dither) {
    __m256i gap = _mm256_sub_epi16(target, lanes);
    __m256i size = _mm256_add_epi16(_mm256_abs_epi16(gap), _mm256_set1_epi16((short)dither));
    __m256i move = _mm256_mulhi_epu16(size, _mm256_set1_epi16((short)rate));
    return _mm256_add_epi16(lanes, _mm256_sign_epi16(move, gap));
}

#else

typedef Cdf Lanes16;
#define EACH_LANE for (int lane = 0; lane < SYMBOLS; lane++)
#define cdf_load(cdf) (*(cdf))

/* Lane 0 becomes `first`. */
#define cdf_store(cdf, from, first) (*(cdf) = (from), (cdf)->lanes[0] = (uint16_t)(first))

INLINE void add_lanes(Cdf *sum, const Cdf *cdf, uint16_t weight) {
    EACH_LANE sum->lanes[lane] += (uint16_t)((uint32_t)cdf->lanes[lane] * weight >> 16);
}
#define cdf_add(sum, cdf, weight) (add_lanes(&(sum), &(cdf), (uint16_t)(weight)), sum)

/* The symbol whose share holds `point`. */
INLINE uint32_t find_lane(const Cdf *cdf, uint16_t point) {
    uint16_t count = 0;
    EACH_LANE count += cdf->lanes[lane] <= point;
    return (uint32_t)count - (cdf->lanes[0] <= point);
}
#define cdf_find(cdf, point) find_lane(&(cdf), (uint16_t)(point))

/* Go `rate` / 2^16 of the way to the target. `dither`, which is below 2^16 / `rate`, makes the
 * rounding unbiased, so that slow rates work in 15 bits. */
INLINE void move_lanes(Cdf *cdf, const Cdf *target, uint16_t rate, uint16_t dither) {
    EACH_LANE {
        int16_t gap = (int16_t)(target->lanes[lane] - cdf->lanes[lane]);
        uint16_t size = (uint16_t)((gap < 0 ? -gap : gap) + dither);
        uint16_t move = (uint16_t)((uint32_t)size * rate >> 16);
        cdf->lanes[lane] += (uint16_t)(gap < 0 ? -move : move);
    }
}
#define cdf_move(cdf, target, rate, dither) \
    (move_lanes(&(cdf), &(target), (uint16_t)(rate), (uint16_t)(dither)), cdf)

#endif
