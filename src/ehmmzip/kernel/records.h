/* The length of the data's records (or image rows), found from the bytes already seen:
 * the distance at which they have lately been most alike. */
#include "common.h"

#define SHORTEST_RECORD 6
#define LONGEST_RECORD 4096
#define PROBE 64           /* bytes compared at a time */
#define PROBES 16          /* in one survey */
#define SURVEY_INTERVAL 16384

typedef struct {
    size_t length, column;
    size_t next_survey;
    uint32_t unlikeness[LONGEST_RECORD + 1]; /* by distance; older surveys count less */
} Records;

static void records_start(Records *self) {
    self->length = 8;
    self->next_survey = 2048;
}

INLINE uint32_t probe_unlikeness(const uint8_t *a, const uint8_t *b) {
    uint16_t sum = 0;
    for (int index = 0; index < PROBE; index++) {
        uint8_t difference = (uint8_t)(MAX(a[index], b[index]) - MIN(a[index], b[index]));
        sum = (uint16_t)(sum + (uint8_t)(MIN(difference, 24) + (difference ? 8 : 0)));
    }
    return sum;
}

static void records_survey(Records *self, const uint8_t *data, size_t position) {
    size_t span = MIN(position / 2, SURVEY_INTERVAL);
    size_t longest = MIN(position / 2 - PROBE, LONGEST_RECORD);
    size_t best = SHORTEST_RECORD;
    uint64_t least = UINT64_MAX;
    for (size_t distance = SHORTEST_RECORD; distance <= longest; distance++) {
        uint32_t sum = 0, *total = &self->unlikeness[distance];
        for (size_t probe = 0; probe < PROBES; probe++) {
            const uint8_t *start = data + position - PROBE - probe * (span / PROBES - 1);
            sum += probe_unlikeness(start, start - distance);
        }
        *total = *total ? *total - *total / 4 + sum + 1 : 4 * sum + 1;
        /* Prefer the length in use, and a length to its multiples. */
        uint64_t score = (uint64_t)*total * (distance == self->length ? 120 : 128 + bit_length((uint32_t)distance));
        if (score < least) least = score, best = distance;
    }
    self->length = best;
    self->column = position % best;
    self->next_survey = position + MIN(position, SURVEY_INTERVAL);
}

INLINE void records_advance(Records *self, const uint8_t *data, size_t position) {
    if (++self->column == self->length) self->column = 0;
    if (UNLIKELY(position == self->next_survey)) records_survey(self, data, position);
}
