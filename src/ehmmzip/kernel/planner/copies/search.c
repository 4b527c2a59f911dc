/* The search for copies. Nothing here is part of the format, but it must be deterministic.
 *
 * The experts see only what is left of their own block, and code a repeat of that for less than a
 * copy costs. So a repeat is worth what is new in it: its strings that the block has not had. */
#include "planner/copies/finder.h"

#include "planner/copies/anchors.h"

#define GRAM 12 /* the strings that count as new or not; no copy is shorter */
#define NEW_BITS 3 /* about what the experts pay for each new one */
#define MOST_JUDGED 256 /* new strings, after which the rest of a repeat is taken to be alike */
#define FRESH_COST 56 /* bits for a copy and the context that it breaks */
#define RESUMED_COST 28 /* the same, at about the distance of the copy before */
#define REVISION_FROM 2048 /* a copy of such worth shows that something was revised */
#define REVISION_LASTS 32768 /* bytes after it in which the experts see too little to learn much */
#define LONG_IN_REVISION 96
#define PRIMED_BELOW 512 /* a shorter repeat of what the experts were primed on is left to them */
#define QUIET_FROM 65536 /* bytes without any repeat */
#define RESUME_WITHIN 256 /* bytes after a copy in which its distance is tried again */
#define MOST_OVERRULED (1 << 16) /* bytes of earlier copies that a better one may take over */

Status index_create(Index *index, uint64_t span, uint32_t most_bits) {
    uint32_t wanted = bit_length((uint32_t)MIN(span / CLOSE_SPACING * 2, UINT32_MAX));
    *index = (Index){.bits = {MIN(MAX(wanted, 6), most_bits), 1}};
    if (wanted > most_bits) {
        index->bits[1] = most_bits - 1;
        index->sparse_below = UINT64_MAX / MAX(span >> (most_bits - 2), WIDE_SPACING);
    }
    for (int table = 0; table < 2; table++)
        if (!(index->slots[table] = allocate(sizeof(uint64_t) << index->bits[table])))
            return NO_MEMORY;
    return OK;
}

void index_destroy(Index *index) {
    release(index->slots[0]);
    release(index->slots[1]);
}

void index_fill(Index *index, const uint8_t *data, size_t length, Stopped stopped, void *context) {
    Anchors anchors = {0};
    for (size_t start = 0; start < length; start += STRETCH) {
        if (start && start % PULSE == 0 && stopped(context)) return;
        list_anchors(&anchors, data + start, MIN(length - start, STRETCH), CLOSE_SPACING);
        ask_ahead(index, &anchors);
        for (size_t each = 0; each < anchors.count; each++)
            note(index, anchors.hashes[each], start + anchors.steps[each]);
    }
}

/* A copy comes wholly from the dictionary, or wholly from after it. */
static size_t agree_after(Finder *finder, size_t destination, uint64_t source) {
    const Search *search = finder->search;
    size_t length = 0, limit = search->length - destination;
    if (source < search->dictionary_size) limit = MIN(limit, search->dictionary_size - source);
    while (length < limit) {
        Piece piece = piece_at(finder, source + length);
        if (!piece.bytes) break;
        size_t most = MIN(limit - length, piece.end - source - length);
        size_t same = common_length(piece.bytes + (source + length - piece.first),
                                    search->block + destination + length, most);
        length += same;
        if (same < most) break;
    }
    return length;
}

static size_t agree_before(Finder *finder, size_t destination, uint64_t source, size_t limit) {
    const Search *search = finder->search;
    size_t length = 0;
    limit = MIN(limit, source - (source < search->dictionary_size ? 0 : finder->oldest));
    while (length < limit) {
        Piece piece = piece_at(finder, source - length - 1);
        if (!piece.bytes) break;
        for (size_t most = MIN(limit, source - piece.first); length < most; length++)
            if (piece.bytes[source - length - 1 - piece.first] !=
                search->block[destination - length - 1])
                return length;
    }
    return length;
}

/* Note the string that starts at `bytes`, and say whether it is new. */
INLINE bool see(uint8_t *seen, uint32_t seen_bits, const uint8_t *bytes) {
    uint64_t hash = (load_u64(bytes) * GOLDEN + load_u64(bytes + GRAM - 8)) * GOLDEN;
    uint64_t bit = hash >> (64 - seen_bits);
    uint8_t before = seen[bit / 8];
    seen[bit / 8] = before | (uint8_t)(1 << bit % 8);
    return !(before >> bit % 8 & 1);
}

/* A short repeat counts as seen even if it is then copied, so that a phrase which keeps coming is
 * left to the experts the second time. */
static uint64_t worth_of(Finder *finder, Copy copy) {
    const Search *search = finder->search;
    if (copy.source >= finder->start && !finder->hidden) return 0;
    bool primed = search->dictionary_size - copy.source - 1 < search->primed;
    if (primed && copy.length < PRIMED_BELOW) return 0;
    const uint8_t *block = search->block; /* in locals, since a store to `seen` might alias them */
    uint8_t *seen = finder->seen;
    uint32_t bits = finder->seen_bits;
    size_t at = finder->judged;
    for (; at < copy.destination; at++) see(seen, bits, block + at);
    size_t first = at, end = copy.destination + copy.length, fresh = 0;
    for (; at + GRAM <= end && fresh < MOST_JUDGED; at++) fresh += see(seen, bits, block + at);
    finder->judged = at;
    return fresh ? NEW_BITS * fresh * (end - first) / (at - first) : 0;
}

static size_t end_of_copies(const Search *search) {
    if (!search->count) return 0;
    return search->copies[search->count - 1].destination + search->copies[search->count - 1].length;
}

static uint64_t last_distance(const Finder *finder) {
    const Search *search = finder->search;
    return search->count ? distance_of(finder, search->copies[search->count - 1]) : 0;
}

/* The repeat at that distance that holds the byte at `destination`. Its length may be 0. */
static Copy repeat_at(Finder *finder, size_t destination, uint64_t distance) {
    if (!distance || distance > finder->start + destination) return (Copy){0};
    uint64_t source = finder->start + destination - distance;
    size_t after = agree_after(finder, destination, source), taken = end_of_copies(finder->search);
    if (!after) return (Copy){0};
    size_t before =
        agree_before(finder, destination, source, destination - taken + MIN(taken, MOST_OVERRULED));
    return (Copy){destination - before, before + after, source - before, false};
}

/* Add the repeat to the copies if it pays. It replaces those that it covers. */
static bool offer(Finder *finder, Copy copy) {
    Search *search = finder->search;
    if (copy.length < GRAM) return false;
    size_t end = copy.destination + copy.length;
    finder->examined = MAX(finder->examined, end);
    uint64_t worth = 0;
    size_t count = search->count;
    while (count && search->copies[count - 1].destination + GRAM > copy.destination) {
        Copy last = search->copies[count - 1];
        if (last.destination + last.length <= copy.destination) break;
        worth += search->worth[--count];
    }
    bool replaces = count < search->count;
    uint64_t distance = distance_of(finder, copy), cost = FRESH_COST;
    if (count) {
        Copy last = search->copies[count - 1];
        size_t shared =
            last.destination + last.length - MIN(last.destination + last.length, copy.destination);
        copy = (Copy){copy.destination + shared, copy.length - shared, copy.source + shared, false};
        if (distance - distance_of(finder, last) + 255 < 512) cost = RESUMED_COST;
    }
    if (copy.length < GRAM || count == most_copies(search->length)) return false;
    worth += worth_of(finder, copy);
    uint32_t long_enough =
        copy.destination < finder->revised ? LONG_IN_REVISION : search->long_enough;
    if (!replaces && worth + copy.length * FRESH_COST / long_enough < cost) return false;
    if (worth >= REVISION_FROM) finder->revised = end + REVISION_LASTS;
    search->copies[count] = copy;
    search->worth[count] = worth;
    search->count = count + 1;
    if ((finder->hidden |= worth > 0)) finder->judged = MAX(finder->judged, end);
    return true;
}

/* After a small change the source often goes on as before, too briefly to have an anchor. */
static void resume(Finder *finder) {
    Search *search = finder->search;
    size_t destination = end_of_copies(search);
    while (destination < MIN(end_of_copies(search) + RESUME_WITHIN, search->length)) {
        uint64_t source = finder->start + destination - last_distance(finder);
        Copy copy = {destination, agree_after(finder, destination, source), source, false};
        size_t examined = finder->examined;
        if (!offer(finder, copy)) finder->examined = examined;
        destination += copy.length + 1;
    }
}

/* Take the longest of the repeats that the indexes and the last copy suggest. */
static void examine(Finder *finder, const Index *index, uint64_t hash, size_t anchor) {
    const Search *search = finder->search;
    uint64_t position = finder->start + anchor;
    uint64_t distances[] = {
        0, look_up(index, hash, position),
        search->dictionary_index ? look_up(search->dictionary_index, hash, position) : 0};
    if (!distances[1] && !distances[2]) return;
    finder->suggested = anchor;
    distances[0] = last_distance(finder);
    Copy best = {0};
    for (int each = 0; each < 3; each++) {
        if (each && distances[each] == distances[0]) continue;
        Copy copy = repeat_at(finder, anchor - 1, distances[each]);
        if (copy.length > best.length) best = copy;
    }
    if (offer(finder, best)) resume(finder);
}

Status find_copies(Search *search, Index *index) {
    Finder finder = {.search = search, .start = search->dictionary_size + search->offset};
    finder.oldest = finder.start - MIN(search->offset, search->window);
    finder.seen_bits = MIN(bit_length((uint32_t)search->length) + 2, 27);
    if (!(finder.seen = allocate(((size_t)1 << finder.seen_bits) / 8 + 1))) return NO_MEMORY;
    /* Without earlier bytes only long repeats are taken, and those have anchors to spare. */
    bool alone = !search->window && !search->dictionary_size;
    uint32_t usual = alone ? MIN(MAX(search->long_enough / 16, SPACING), WIDE_SPACING) : SPACING;
    /* The experts start cold in a block of a few lines, so no repeat is too short to look for. */
    if (search->window && search->length <= STRETCH) usual = 1;
    Anchors anchors = {0};
    for (size_t start = 0; start < search->length && !search->error; start += STRETCH) {
        if (start && start % PULSE == 0 && search->stopped(search->context)) break;
        uint32_t spacing = start < finder.revised ? CLOSE_SPACING : usual;
        if (start > MAX(finder.examined, finder.suggested) + QUIET_FROM) spacing = WIDE_SPACING;
        size_t size = MIN(search->length - start, STRETCH);
        list_anchors(&anchors, search->block + start, size, spacing);
        ask_ahead(index, &anchors);
        if (search->dictionary_index) ask_ahead(search->dictionary_index, &anchors);
        for (size_t each = 0; each < anchors.count; each++) {
            size_t anchor = start + anchors.steps[each];
            if (anchor <= 64 / HASH_SHIFT) continue; /* the hash has not filled yet */
            if (anchor > finder.examined && each >= anchors.first_asked)
                examine(&finder, index, anchors.hashes[each], anchor);
            note(index, anchors.hashes[each], finder.start + anchor);
        }
    }
    release(finder.seen);
    add_delta_copies(&finder);
    return OK;
}
