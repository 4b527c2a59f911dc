/* The search for delta copies, as in bsdiff. When a file is revised, the offsets and addresses in
 * it move, so its tables and its code no longer repeat exactly. But they differ from the old ones
 * by a few constants.
 *
 * A byte counts as a miss unless it is 0, or the same as 8 or 24 bytes before. A delta copy scores
 * by how many fewer misses its differences have than the bytes themselves. */
#include "planner/copies/finder.h"

#define PROBE 48 /* bytes by which a source is first judged */
#define REACH 512 /* how far it may lie from that of a neighbouring copy */
#define NEIGHBOURS 4 /* copies on each side of a gap that suggest sources */
#define LEAST_PROBED 4
#define PENALTY 2 /* for a miss among the differences; one among the bytes scores 1 */
#define GIVE_UP 16 /* a fall in the score that ends a copy */
#define LEAST_SCORE 10
#define SCORE_BITS 5 /* about what a miss costs */
#define GROWTH 4
#define BATCH 256

/* The differences so far. */
typedef struct {
    uint8_t last[32];
    uint32_t count, borrow;
} Trail;

static int score_byte(Trail *trail, const uint8_t *byte, uint8_t source) {
    uint32_t wide = *byte - source - trail->borrow, count = trail->count++;
    uint8_t difference = trail->last[count % 32] = (uint8_t)wide;
    trail->borrow = wide >> 31;
    if (count < 8) return 0;
    bool miss = *byte && *byte != byte[-8] && (count < 24 || *byte != byte[-24]);
    return miss - PENALTY * (difference && difference != trail->last[(count - 8) % 32] &&
                             difference != trail->last[(count - 24) % 32]);
}

/* Up to `size` bytes from before the block, all from the dictionary or all from the window. */
static size_t gather(Finder *finder, uint64_t source, size_t size, uint64_t end, uint8_t *bytes) {
    size_t done = 0;
    while (done < size && source + done < end) {
        Piece piece = piece_at(finder, source + done);
        if (!piece.bytes) break;
        size_t count = MIN(size - done, piece.end - source - done);
        memcpy(bytes + done, piece.bytes + (source + done - piece.first), count);
        done += count;
    }
    return done;
}

static uint64_t end_of_region(const Finder *finder, uint64_t source) {
    uint64_t dictionary_size = finder->search->dictionary_size;
    return source < dictionary_size ? dictionary_size : finder->start;
}

/* Improve on `best` with a source near the one that `neighbour` suggests for `destination`. */
static void probe(Finder *finder, size_t destination, Copy neighbour, int *best, uint64_t *source) {
    uint64_t middle = neighbour.source + destination - neighbour.destination;
    if (neighbour.source >= finder->start || middle >= finder->start) return;
    uint64_t lowest = middle < finder->search->dictionary_size ? 0 : finder->oldest;
    if (middle < lowest) return;
    uint64_t first = middle - MIN(REACH, middle - lowest);
    uint8_t bytes[2 * REACH + PROBE];
    size_t size = gather(finder, first, sizeof bytes, end_of_region(finder, middle), bytes);
    const uint8_t *block = finder->search->block + destination;
    uint64_t rise = load_u64(block + 8) - load_u64(block);
    for (size_t shift = 0; shift + PROBE <= size; shift++) {
        const uint8_t *other = bytes + shift;
        bool unmoved = first + shift == middle;
        if (!unmoved && (!rise || load_u64(other + 8) - load_u64(other) != rise)) continue;
        Trail trail = {0};
        int score = unmoved;
        for (size_t step = 0; step < PROBE && score > -4; step++)
            score += score_byte(&trail, block + step, other[step]);
        if (score > *best) *best = score, *source = first + shift;
    }
}

/* Make the copy as long as scores best, up to `limit`, and return that score. */
static int64_t extend(Finder *finder, Copy *copy, size_t limit) {
    const uint8_t *block = finder->search->block + copy->destination;
    uint64_t end = end_of_region(finder, copy->source);
    Trail trail = {0};
    uint8_t bytes[BATCH];
    int64_t score = 0, best = 0;
    for (size_t done = 0, size; done < limit; done += size) {
        size = gather(finder, copy->source + done, MIN(BATCH, limit - done), end, bytes);
        if (!size) break;
        for (size_t step = 0; step < size; step++) {
            score += score_byte(&trail, block + done + step, bytes[step]);
            if (score >= best) best = score, copy->length = done + step + 1;
            if (score < best - GIVE_UP) return best;
        }
    }
    return best;
}

/* The gap before copy `next` of the first `count`. Steps grow while nothing is found, so a long gap
 * of new data costs few probes. */
static void search_gap(Finder *finder, size_t next, size_t count) {
    Search *search = finder->search;
    const Copy *copies = search->copies;
    size_t destination = next ? copies[next - 1].destination + copies[next - 1].length : 0;
    size_t end = next < count ? copies[next].destination : search->length;
    for (size_t step = 8;
         destination + PROBE <= end && search->count < most_copies(search->length);) {
        Copy copy = {.destination = destination, .delta = true};
        int best = LEAST_PROBED;
        if (memchr(search->block + destination, 0, PROBE)) { /* text is better left as it is */
            if (search->count > count)
                probe(finder, destination, copies[search->count - 1], &best, &copy.source);
            size_t last = MIN(next + NEIGHBOURS, count);
            for (size_t each = next - MIN(next, NEIGHBOURS); each < last; each++)
                probe(finder, destination, copies[each], &best, &copy.source);
        }
        size_t limit = MIN(end - destination, LONGEST_DELTA);
        int64_t score = best > LEAST_PROBED ? extend(finder, &copy, limit) : 0;
        if (score < LEAST_SCORE) {
            destination += step;
            step += step / GROWTH;
            continue;
        }
        search->worth[search->count] = SCORE_BITS * (uint64_t)score;
        search->copies[search->count++] = copy;
        destination += copy.length;
        step = 8;
    }
}

void add_delta_copies(Finder *finder) {
    for (size_t next = 0, count = finder->search->count; count && next <= count; next++)
        search_gap(finder, next, count);
}
