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

/* A symbol's share is the gap between two lanes, which one multiplication takes from their pair.
 * The first symbol has no lane below it, and the last none above. */
typedef struct {
    uint32_t offset, factor, addend, top;
} Gap;
#define INNER(s) {2 * (s), 0xFFFF0001, 1 << 16, 0}
static const Gap GAPS[SYMBOLS] = {
    {0, 1, 1 << 16, 0}, INNER(1), INNER(2),  INNER(3),  INNER(4),  INNER(5),  INNER(6), INNER(7),
    INNER(8),           INNER(9), INNER(10), INNER(11), INNER(12), INNER(13), INNER(14),
    {28, UINT32_MAX, (CDF_TOP + 1u) << 16 | 0xFFFF, SYMBOLS}};

/* One more than the symbol's share. */
INLINE uint32_t cdf_share(const Cdf *cdf, Gap gap) {
    uint32_t pair;
    memcpy(&pair, (const uint8_t *)cdf + gap.offset, sizeof pair);
    return (pair * gap.factor + gap.addend) >> 16;
}

#ifdef WITH_AVX2
#include <immintrin.h>

typedef __m256i Lanes16;

INLINE Lanes16 cdf_load(const Cdf *cdf) { return _mm256_load_si256((const __m256i *)cdf); }

INLINE void cdf_store(Cdf *cdf, Lanes16 lanes, uint32_t first) {
    __m256i low = _mm256_castsi128_si256(_mm_cvtsi32_si128((int)first));
    lanes = _mm256_blendv_epi8(lanes, low, _mm256_set_epi64x(0, 0, 0, 0xFFFF));
    _mm256_store_si256((__m256i *)cdf, lanes);
}

INLINE Lanes16 cdf_add(Lanes16 sum, Lanes16 lanes, uint16_t weight) {
    return _mm256_add_epi16(sum, _mm256_mulhi_epu16(lanes, _mm256_set1_epi16((short)weight)));
}

INLINE uint32_t cdf_find(Lanes16 lanes, uint32_t point) {
    __m256i above = _mm256_cmpgt_epi16(lanes, _mm256_set1_epi16((short)point));
    return (uint32_t)__builtin_ctz((uint32_t)_mm256_movemask_epi8(above) >> 2 | 1 << 30) / 2;
}

INLINE Lanes16 cdf_move(Lanes16 lanes, Lanes16 target, const Pace *pace, int16_t dither) {
    __m256i noise = _mm256_mulhi_epi16(_mm256_set1_epi16(dither), _mm256_set1_epi16(pace->span));
    __m256i gap = _mm256_adds_epi16(_mm256_sub_epi16(target, lanes), noise);
    return _mm256_add_epi16(lanes, _mm256_mulhrs_epi16(gap, _mm256_set1_epi16(pace->rate)));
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

/* Go part of the way to the target. The noise makes the rounding unbiased, so that slow rates work
 * in 15 bits. It is too small to move a lane by itself. */
INLINE void move_lanes(Cdf *cdf, const Cdf *target, Pace pace, int16_t dither) {
    int16_t noise = (int16_t)(dither * pace.span >> 16);
    int16_t least = (int16_t)(INT16_MIN - MIN(noise, 0));
    int16_t most = (int16_t)(INT16_MAX - MAX(noise, 0));
    EACH_LANE {
        int16_t gap = (int16_t)(target->lanes[lane] - cdf->lanes[lane]);
        gap = (int16_t)(MAX(MIN(gap, most), least) + noise);
        cdf->lanes[lane] += (uint16_t)(((gap * pace.rate >> 14) + 1) >> 1);
    }
}
#define cdf_move(cdf, target, pace, dither) (move_lanes(&(cdf), &(target), *(pace), dither), cdf)

#endif
