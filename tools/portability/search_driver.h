/* The requests for kernel/planner and kernel/copies, for driver.c. See their .pyi files. */
#include "planner/copies/search.h"
#include "planner/planner.h"

/* ---- The latest trial, and the probes. ---- */

static Trial *trial;

static void serve_trial(Field *in) {
    trial_destroy(trial);
    require(!trial_create(&trial, reader(in[0]), in[1].bytes, in[1].size, reader(in[2]),
                          number(in[3])));
    reply("", 0);
}

static void serve_focus(Field *in) { reply_number((int64_t)trial_focus(trial, number(in[0]))); }

static void serve_cost(Field *in) {
    int64_t bits;
    require(!trial_cost(trial, reader(in[0]), number(in[1]), &bits));
    reply_number(bits);
}

static void reply_and_release(Field field) {
    reply(field.bytes, field.size);
    release(field.bytes);
}

static void serve_probe_chunks(Field *in) {
    size_t chunk = number(in[1]), chunks = (in[0].size + chunk - 1) / chunk;
    Field figures = zeros(chunks * CHUNK_FIGURES * sizeof(uint32_t));
    probe_chunks(in[0].bytes, in[0].size, chunk, (uint32_t *)figures.bytes);
    reply_and_release(figures);
}

static void serve_probe_marks(Field *in) {
    size_t most = MIN(number(in[2]), in[0].size);
    Field places = zeros(most * sizeof(uint32_t));
    places.size = sizeof(uint32_t) * probe_marks(in[0].bytes, in[0].size, in[1].bytes, in[1].size,
                                                 (uint32_t *)places.bytes, most);
    reply_and_release(places);
}

static void serve_probe_distances(Field *in) {
    Field dissimilarity = zeros(number(in[1]) * sizeof(uint32_t));
    probe_distances(in[0].bytes, in[0].size, (uint32_t *)dissimilarity.bytes, number(in[1]));
    reply_and_release(dissimilarity);
}

static void serve_probe_fields(Field *in) {
    size_t width = number(in[1]), rows = MIN((in[0].size - 8) / width, MOST_FIELD_ROWS);
    Field costs = zeros(width * FIELD_SHAPES * sizeof(uint32_t));
    probe_fields(in[0].bytes, width, rows, (uint32_t *)costs.bytes);
    reply_and_release(costs);
}

static void serve_probe_shift(Field *in) {
    reply_number(probe_shift(in[0].bytes, in[0].size, number(in[1]), number(in[2])));
}

static void serve_probe_cells(Field *in) {
    size_t count = MIN(number(in[2]), in[1].size), each = CELL_FIGURES * sizeof(uint64_t);
    Field cells = zeros(count * each);
    require(!probe_cells(reader(in[0]), in[1].bytes, in[1].size, (uint64_t *)cells.bytes, &count));
    reply_and_release((Field){cells.bytes, count * each});
}

static void serve_probe_estimate(Field *in) {
    const uint64_t *target = (uint64_t *)in[0].bytes;
    size_t rows = in[0].size / 4 / sizeof *target;
    reply_number((int64_t)probe_estimate(target, target + rows, target + 2 * rows,
                                         target + 3 * rows, rows, number(in[1])));
}

/* ---- Copies. An index is known by its address, and lives as long as the process. ---- */

static bool never(void *context) { return (void)context, false; }

static void serve_copy_index(Field *in) {
    Index *index = (Index *)zeros(sizeof *index).bytes;
    require(!index_create(index, number(in[0]), MIN(MAX(number(in[1]), 6), 28)));
    index_fill(index, in[2].bytes, in[2].size, never, NULL);
    reply_number((intptr_t)index);
}

static void serve_find_copies(Field *in) {
    uint8_t *pages[16];
    require(in[2].size <= sizeof pages / sizeof *pages * HISTORY_PAGE);
    for (size_t start = 0; start < in[2].size; start += HISTORY_PAGE)
        pages[start / HISTORY_PAGE] = in[2].bytes + start;
    size_t most = most_copies(in[1].size);
    Field copies = zeros(most * sizeof(Copy)), worth = zeros(most * sizeof(uint64_t));
    Search search = {
        .dictionary = in[3].bytes, .dictionary_size = in[3].size, .pages = pages,
        .dictionary_index = (Index *)nth(in[0], 1), .offset = nth(in[0], 2),
        .window = nth(in[0], 3), .primed = nth(in[0], 4), .long_enough = nth(in[0], 5),
        .block = in[1].bytes, .length = in[1].size, .stopped = never,
        .copies = (Copy *)copies.bytes, .worth = (uint64_t *)worth.bytes};
    require(!find_copies(&search, (Index *)nth(in[0], 0)));
    reply_and_release((Field){copies.bytes, search.count * sizeof(Copy)});
    reply_and_release((Field){worth.bytes, search.count * sizeof(uint64_t)});
}

static void serve_pack_copies(Field *in) {
    size_t count = in[0].size / sizeof(Copy), start = number(in[1]);
    Field list = zeros(pack_copies((Copy *)in[0].bytes, count, start, NULL));
    pack_copies((Copy *)in[0].bytes, count, start, list.bytes);
    reply_and_release(list);
}

static void serve_unpack_copies(Field *in) {
    require(!unpack_copies(in[0].bytes, in[0].size, number(in[1]), number(in[2]),
                           (Copy *)in[3].bytes, in[3].size / sizeof(Copy)));
    reply(in[3].bytes, in[3].size);
}
