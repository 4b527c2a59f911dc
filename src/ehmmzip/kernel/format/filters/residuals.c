/* An array's samples to their residuals, as tokens and extra bits, and back. features/numbers.h
 * says what those are. Both directions run the same predictor, so they share one loop. */
#include "format/filters/filters.h"
#include "format/features/numbers.h"
#include "system.h"

INLINE uint64_t load_sample(const uint8_t *bytes, const Layout *layout, bool big_endian) {
    uint64_t bits = 0;
    for (size_t index = 0; index < layout->width; index++)
        bits = bits << 8 | bytes[big_endian ? index : layout->width - 1 - index];
    return bits;
}

INLINE void store_sample(uint8_t *bytes, const Layout *layout, bool big_endian, uint64_t bits) {
    for (size_t index = 0; index < layout->width; index++, bits >>= 8)
        bytes[big_endian ? layout->width - 1 - index : index] = (uint8_t)bits;
}

/* The bytes start zeroed, and have room. */
INLINE void put_extra(ExtraBits *self, uint64_t bits, uint32_t count) {
    assert(self->used + count <= 8 * self->size);
    while (count) {
        uint32_t skipped = self->used % 8, taken = MIN(8 - skipped, count);
        self->bytes[self->used / 8] |= (uint8_t)((bits & ((1u << taken) - 1)) << skipped);
        bits >>= taken, count -= taken, self->used += taken;
    }
}

INLINE uint8_t pack_sample(Series *series, uint64_t bits, ExtraBits *extra) {
    const Layout *layout = &series->layout;
    series_predict(series);
    uint64_t ordinal = ordinal_of(series, bits), residual = residual_of(series, ordinal);
    uint32_t token = token_of(residual);
    if (token >= EXACT_TOKENS && series->count)
        token = ordinal == past_at(series, layout->channels)->ordinal ? AS_BASE
                : ordinal == at_tap(series, 0, 0)->ordinal            ? AS_TAP
                                                              : token;
    put_extra(extra, residual, extra_bits(token));
    series_learn(series, ordinal);
    return (uint8_t)token;
}

INLINE uint64_t unpack_sample(Series *series, uint32_t token, ExtraBits *extra) {
    series_predict(series);
    uint64_t ordinal = ordinal_of_token(series, token, extra);
    series_learn(series, ordinal);
    return bits_of(series, ordinal);
}

#define PARAMETERS \
    Reader config, bool forward, uint8_t *data, size_t length, uint8_t *rounds, size_t count, \
        uint8_t *extra_bytes, size_t *extra_size
#define ARGUMENTS config, forward, data, length, rounds, count, extra_bytes, extra_size

INLINE Status convert(PARAMETERS) {
    Series series = {0};
    const Layout *layout = &series.layout;
    if (!read_layout(&series.layout, &config) || config.overrun || config.left != layout->mask_size)
        return BAD_CONFIG;
    size_t width = layout->width;
    if (length % width || count != (layout->bytewise ? length : length / width)) return BAD_DATA;
    if (forward && !layout->bytewise && *extra_size < length) return BAD_DATA;
    void *memory = allocate(series_bytes(layout));
    if (!memory) return NO_MEMORY;
    series_place(&series, memory);
    read_bytes(&config, series.mask, layout->mask_size);
    ExtraBits extra = {extra_bytes, *extra_size, 0};
    uint64_t seen = 0;
    for (size_t sample = 0; sample < length / width; sample++) {
        uint8_t *bytes = data + sample * width;
        if (!forward) {
            store_sample(bytes, layout, layout->big_endian,
                         layout->bytewise ? load_sample(rounds + sample * width, layout, true)
                                          : unpack_sample(&series, rounds[sample], &extra));
            continue;
        }
        /* not decoding from here: the encoder's */
        uint64_t bits = load_sample(bytes, layout, layout->big_endian);
        if (layout->bytewise)
            store_sample(rounds + sample * width, layout, true, bits);
        else
            rounds[sample] = pack_sample(&series, bits, &extra), seen |= bits;
    }
    release(memory);
    size_t used = (extra.used + 7) / 8;
    if (forward) *extra_size = used;
    return used == *extra_size && !(seen & (((uint64_t)1 << layout->shift) - 1)) ? OK : BAD_DATA;
}

#ifdef __x86_64__
/* The same sums in the same order, twice as fast. */
__attribute__((target("avx2")))
static Status convert_wide(PARAMETERS) { return convert(ARGUMENTS); }
#endif

Status residuals_convert(PARAMETERS) {
#ifdef __x86_64__
    if (has_avx2()) return convert_wide(ARGUMENTS);
#endif
    return convert(ARGUMENTS);
}
