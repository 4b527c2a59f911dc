/* The targets for numbers and for the planner's loops, for targets.c. */
#include "planner/planner.h"

/* Fields: layout, rounds, extra bits. What they decode to must come back, as must any bytes. */
static bool fuzz_numbers(const Field *input) {
    size_t width = number(input[0], 0) % 9, bytewise = number(input[0], 4);
    Field rounds = {input[1].bytes, MIN(input[1].size, MAX_CODED)}, extra = input[2];
    Field data = zeros(rounds.size * (bytewise ? 1 : width));
    Status status = residuals_convert(reader(input[0]), false, data.bytes, data.size, rounds.bytes,
                                    rounds.size, extra.bytes, &extra.size);
    if (status == BAD_DATA) memcpy(data.bytes, extra.bytes, MIN(data.size, extra.size));
    Field tokens = zeros(rounds.size), bits = zeros(data.size), again = zeros(data.size);
    Status forward = residuals_convert(reader(input[0]), true, data.bytes, data.size, tokens.bytes,
                                     tokens.size, bits.bytes, &bits.size);
    CHECK(forward == OK || status != OK);
    if (forward == OK) {
        CHECK(!residuals_convert(reader(input[0]), false, again.bytes, again.size, tokens.bytes,
                               tokens.size, bits.bytes, &bits.size));
        CHECK(same(again, data));
    }
    free(data.bytes), free(tokens.bytes), free(bits.bytes), free(again.bytes);
    return status == OK;
}

static void probe_bytes(Field data, uint32_t choice) {
    size_t chunk = choice % 300 + 1, chunks = (data.size + chunk - 1) / chunk;
    Field figures = zeros(chunks * CHUNK_FIGURES * sizeof(uint32_t));
    probe_chunks(data.bytes, data.size, chunk, (uint32_t *)figures.bytes);
    free(figures.bytes);
    uint32_t width = choice % 8 + 1;
    CHECK(probe_shift(data.bytes, data.size, width, choice & 8) <= 8 * width);
    uint32_t places[4];
    size_t size = MIN(width, data.size); /* the first bytes are found where they stand */
    if (size) CHECK(probe_marks(data.bytes, data.size, data.bytes, size, places, 4) && !places[0]);
    if (data.size < PROBE_BYTES) return;
    uint32_t costs[8 * FIELD_SHAPES];
    probe_fields(data.bytes, width, MIN((data.size - 8) / width, MOST_FIELD_ROWS), costs);
    size_t furthest = MIN(data.size - PROBE_BYTES, chunk);
    Field dissimilarity = zeros(furthest * sizeof(uint32_t));
    probe_distances(data.bytes, data.size, (uint32_t *)dissimilarity.bytes, furthest);
    free(dissimilarity.bytes);
}

/* Fields: syntax, data. */
static bool fuzz_probes(const Field *input) {
    Field data = input[1];
    probe_bytes(data, number(data, 0));
    size_t count = data.size / 4;
    Field room = zeros(count * CELL_FIGURES * sizeof(uint64_t));
    uint64_t *cells = (uint64_t *)room.bytes;
    Status status = probe_cells(reader(input[0]), data.bytes, data.size, cells, &count);
    for (size_t cell = 0; status == OK && cell < count; cell++)
        CHECK(cells[CELL_FIGURES * cell] < number(input[0], 0));
    if (status == OK && count)
        probe_estimate(cells, cells + count, cells + 2 * count, cells + 3 * count, count, cells[3]);
    free(room.bytes);
    return status == OK;
}

/* Fields: pool, data, features, contexts. Adopting a context must cost what trying it did. */
static bool fuzz_trial(const Field *input) {
    const size_t each = sizeof(uint64_t) + 4 * sizeof(uint32_t);
    size_t length = MIN(input[1].size, MAX_CODED);
    Trial *trial = NULL;
    Status status =
        trial_create(&trial, reader(input[0]), input[1].bytes, length, reader(input[2]), length);
    for (uint32_t chain = 0; status == OK && chain < 3; chain++) {
        CHECK(trial_focus(trial, chain) <= length);
        for (size_t at = 0; at + each <= MIN(input[3].size, 12 * each); at += each) {
            Reader context = {input[3].bytes + at, each, false};
            int64_t tried, adopted;
            if (trial_cost(trial, context, false, &tried) != OK) continue;
            CHECK(trial_cost(trial, context, true, &adopted) == OK);
            CHECK(tried == adopted && tried >= 0 && tried <= 32 * (int64_t)length);
        }
    }
    trial_destroy(trial);
    return status == OK;
}
