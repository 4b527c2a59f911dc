/* The forward BWT, by SA-IS: induced sorting (Nong, Zhang and Chan, 2009). It takes linear time
 * whatever the data, and little memory beside the suffix array.
 *
 * A suffix is S-type if it is smaller than the next, and else L-type; the last is L-type. An LMS
 * suffix is an S-type one after an L-type one. Given the LMS suffixes in order, a pass forward over
 * the rows places every L-type suffix and a pass backward every S-type one. To order the LMS
 * suffixes, each LMS substring (from one to the next) is named by its rank, and the suffixes of
 * that shorter text of names are sorted in the same way. */
#include "planner/bwt/dedup.h"
#include "planner/planner.h"

#define AHEAD 64       /* rows for which memory is asked ahead */
#define WAIT INT32_MIN /* marks a row from which this pass places nothing */

/* The row of every 2^shift-th suffix. */
typedef struct {
    uint32_t *rows, shift;
} Indexes;

/* What the rows hold after the two passes. */
typedef enum {
    SUBSTRINGS,   /* the last rows: the LMS suffixes, in the order of their substrings */
    SUFFIXES, /* each row: its suffix */
    BYTES     /* in the low bits: the byte before each suffix */
} Goal;

/* The rows of suffixes that start with one symbol are its bucket. */
typedef struct {
    int32_t *next;  /* where each takes its next suffix */
    int32_t *sizes; /* NULL if there is no room to keep them */
} Buckets;

/* `wide` is a constant in each copy of the code: whether the symbols are names or bytes. */
INLINE const void *address(Text text, bool wide, size_t at) {
    return (const uint8_t *)text.symbols + (wide ? 4 * at : at);
}

INLINE int32_t symbol(Text text, bool wide, size_t at) {
    return wide ? ((const int32_t *)text.symbols)[at] : ((const uint8_t *)text.symbols)[at];
}

INLINE size_t mark_lms(Text text, bool wide) {
    size_t count = 0;
    uint64_t s_types = 0; /* a bit for each suffix, the latest lowest */
    int32_t after = -1;
    for (size_t word = (text.length + 63) / 64, at = text.length; word--;) {
        for (int32_t s_type = s_types & 1; at > 64 * word;) {
            int32_t here = symbol(text, wide, --at);
            s_type = here < after + s_type;
            s_types = 2 * s_types + (uint64_t)s_type;
            after = here;
        }
        uint64_t first = !at || symbol(text, wide, at - 1) <= after;
        text.lms[word] = s_types & ~(2 * s_types + first);
        count += (size_t)__builtin_popcountll(text.lms[word]);
    }
    return count;
}

static void count_symbols(Text text, bool wide, int32_t *sizes) {
    if (!wide) return count_bytes(text.symbols, text.length, false, (uint32_t *)sizes);
    memset(sizes, 0, text.alphabet * sizeof *sizes);
    for (size_t at = 0; at < text.length; at++) sizes[symbol(text, true, at)]++;
}

/* Point each bucket at its start, or past its end. */
static void open_buckets(Text text, bool wide, Buckets buckets, bool ends) {
    if (!buckets.sizes) count_symbols(text, wide, buckets.next);
    const int32_t *sizes = buckets.sizes ? buckets.sizes : buckets.next;
    for (int32_t each = 0, total = 0; (size_t)each < text.alphabet; each++) {
        int32_t size = sizes[each];
        buckets.next[each] = total + (ends ? size : 0);
        total += size;
    }
}

/* Place the suffix before `suffix` in its bucket, and return its first symbol. */
INLINE int32_t place(Text text, bool wide, Goal goal, bool s_type, int32_t *rows, int32_t *next,
                     Indexes indexes, int32_t suffix) {
    suffix--;
    int32_t first = symbol(text, wide, (uint32_t)suffix);
    int32_t before = symbol(text, wide, (uint32_t)(suffix - (suffix > 0)));
    int32_t row = s_type ? --next[first] : next[first]++;
    assert(0 <= row && (size_t)row < text.length);
    int32_t waits = -(int32_t)(s_type ? before > first : before < first);
    if (goal == BYTES && UNLIKELY(!(suffix & ((1 << indexes.shift) - 1))))
        indexes.rows[suffix >> indexes.shift] = (uint32_t)row;
    if (goal == BYTES && s_type) suffix ^= (suffix ^ before) & waits;
    rows[row] = suffix | (waits & WAIT);
    return first;
}

INLINE void ask_ahead(Text text, bool wide, const int32_t *next, int32_t far, int32_t near) {
    __builtin_prefetch(address(text, wide, (size_t)MAX(far, 1) - 1));
    if (wide) __builtin_prefetch(next + symbol(text, wide, (size_t)MAX(near, 1) - 1));
}

/* The rows start with the LMS suffixes at the ends of their buckets, and zeros elsewhere. */
INLINE void induce(Text text, bool wide, Goal goal, int32_t *rows, Buckets buckets,
                   Indexes indexes) {
    size_t length = text.length, kept = length;
    int32_t *next = buckets.next;
    open_buckets(text, wide, buckets, false);
    place(text, wide, goal, false, rows, next, indexes, (int32_t)length);
    for (size_t row = 0; row < length; row++) {
        if (row + AHEAD < length)
            ask_ahead(text, wide, next, rows[row + AHEAD], rows[row + AHEAD / 2]);
        int32_t suffix = rows[row];
        if (suffix > 0) {
            int32_t first = place(text, wide, goal, false, rows, next, indexes, suffix);
            rows[row] = goal == SUBSTRINGS ? 0 : (goal == BYTES ? first : suffix) | WAIT;
        } else {
            rows[row] = suffix & ~WAIT;
        }
    }
    open_buckets(text, wide, buckets, true);
    for (size_t row = length; row--;) {
        if (row >= AHEAD) ask_ahead(text, wide, next, rows[row - AHEAD], rows[row - AHEAD / 2]);
        int32_t suffix = rows[row];
        if (suffix > 0) {
            int32_t first = place(text, wide, goal, true, rows, next, indexes, suffix);
            if (goal == BYTES) rows[row] = first;
        } else if (goal == SUBSTRINGS) {
            rows[kept - 1] = suffix & ~WAIT;
            kept -= suffix < 0;
        } else if (goal == SUFFIXES) {
            rows[row] = suffix & ~WAIT;
        }
    }
}

/* Fill the last `count` rows with the substrings' names, in text order. Returns the alphabet. */
INLINE size_t name_substrings(Text text, bool wide, size_t count, int32_t *rows, Buckets buckets) {
    memset(rows, 0, text.length * sizeof *rows);
    open_buckets(text, wide, buckets, true);
    EACH_LMS(text, at) rows[--buckets.next[symbol(text, wide, at)]] = (int32_t)at;
    induce(text, wide, SUBSTRINGS, rows, buckets, (Indexes){0});

    int32_t *sorted = rows + text.length - count, names = 0;
    for (size_t index = 0, last = 0, last_size = 0; index < count; index++) {
        if (index + AHEAD / 2 < count) {
            size_t coming = (size_t)sorted[index + AHEAD / 2];
            __builtin_prefetch(address(text, wide, coming));
            __builtin_prefetch(text.lms + coming / 64);
            __builtin_prefetch(rows + coming / 2, 1);
        }
        /* A substring's last symbol starts the next, so that one's name stands for it. */
        size_t at = (size_t)sorted[index], size = next_lms(text, at) - at;
        size_t bytes = wide ? 4 * size : size;
        names += size != last_size ||
                 common_length(address(text, wide, at), address(text, wide, last), bytes) < bytes;
        rows[at / 2] = names - 1; /* no two LMS suffixes are neighbours */
        last = at, last_size = size;
    }
    EACH_LMS(text, at) *sorted++ = rows[at / 2];
    return (size_t)names;
}

static size_t name_each(Text text, size_t count, int32_t *rows, Buckets buckets) {
    return name_substrings(text, false, count, rows, buckets);
}

/* The same for bytes, through the deduplicated text if that is short. The first half of the rows
 * holds that text, and before it first a hash table and then the text's own rows. */
static size_t name_bytes(Text text, size_t count, int32_t *rows, Buckets buckets) {
    size_t part = text.length / 12, words = part / 16 + 2;
    int32_t *kinds = rows + text.length - count;
    Distinct distinct = {.bytes = (uint8_t *)(rows + 5 * part), .room = 4 * part};
    Text reduced = {distinct.bytes, 0, 256, NULL};
    if (!deduplicate(text, count, kinds, &distinct, (Room){rows, 5 * part}) ||
        !(reduced.lms = allocate(words * sizeof(uint64_t))))
        return name_each(text, count, rows, buckets);

    reduced.length = distinct.length;
    size_t substrings = mark_lms(reduced, false);
    size_t names = name_each(reduced, substrings, rows, (Buckets){buckets.next, NULL});
    release(reduced.lms);
    int32_t *named = rows + reduced.length - substrings, *rank = rows, used = 0;
    memset(rank, 0, names * sizeof *rank);
    for (size_t kind = 0; kind < distinct.kinds; kind++) rank[named[2 * kind]] = 1;
    for (size_t name = 0; name < names; name++) rank[name] = (used += rank[name]) - 1;
    for (size_t kind = 0; kind < distinct.kinds; kind++) named[kind] = rank[named[2 * kind]];
    for (size_t index = 0; index < count; index++) kinds[index] = named[kinds[index]];
    return (size_t)used;
}

/* Move the LMS suffixes, which are in order in the first rows, to the ends of their buckets. */
INLINE void spread_lms(Text text, bool wide, size_t count, int32_t *rows, Buckets buckets) {
    if (!wide) { /* counting them is quicker than looking each one up */
        size_t lms[256] = {0}, end = text.length;
        EACH_LMS(text, at) lms[symbol(text, wide, at)]++;
        for (int byte = 256; byte--;) {
            size_t moved = lms[byte], size = (size_t)buckets.sizes[byte];
            memmove(rows + end - moved, rows + (count -= moved), moved * sizeof *rows);
            memset(rows + (end -= size), 0, (size - moved) * sizeof *rows);
        }
        return;
    }
    memset(rows + count, 0, (text.length - count) * sizeof *rows);
    open_buckets(text, wide, buckets, true);
    for (size_t row = count; row--;) {
        if (row >= AHEAD) __builtin_prefetch(address(text, wide, (size_t)rows[row - AHEAD]));
        int32_t suffix = rows[row];
        rows[row] = 0;
        rows[--buckets.next[symbol(text, wide, (size_t)suffix)]] = suffix;
    }
}

static Status sort_names(Text text, int32_t *rows, Room room);

INLINE Status sort_text(Text text, bool wide, int32_t *rows, Buckets buckets, Room room,
                        Indexes indexes) {
    if (!(text.lms = allocate((text.length / 64 + 2) * sizeof(uint64_t)))) return NO_MEMORY;
    size_t count = mark_lms(text, wide);
    assert(2 * count <= text.length);
    if (buckets.sizes) count_symbols(text, wide, buckets.sizes);
    size_t names = wide ? name_substrings(text, true, count, rows, buckets)
                        : name_bytes(text, count, rows, buckets);

    int32_t *tail = rows + text.length - count;
    Status status = OK;
    if (text.length - 2 * count > room.size) room = (Room){rows + count, text.length - 2 * count};
    if (names < count)
        status = sort_names((Text){tail, count, names, NULL}, rows, room);
    else
        for (size_t index = 0; index < count; index++) rows[tail[index]] = (int32_t)index;
    if (status == OK) {
        int32_t *positions = tail;
        EACH_LMS(text, at) *positions++ = (int32_t)at;
        for (size_t row = 0; row < count; row++) {
            if (row + AHEAD < count) __builtin_prefetch(tail + rows[row + AHEAD]);
            rows[row] = tail[rows[row]];
        }
        spread_lms(text, wide, count, rows, buckets);
    }
    release(text.lms);
    if (status != OK) return status;
    induce(text, wide, wide ? SUFFIXES : BYTES, rows, buckets, indexes);
    return OK;
}

/* The buckets go where the rows have room. That fails only if nearly every other suffix is
 * LMS and the substrings are of many kinds. */
static Status sort_names(Text text, int32_t *rows, Room room) {
    int32_t *own = NULL;
    Buckets buckets = {room.start, NULL};
    if (room.size < text.alphabet) {
        if (!(buckets.next = own = allocate(text.alphabet * sizeof *own))) return NO_MEMORY;
        room = (Room){own, text.alphabet};
    } else if (room.size >= 2 * text.alphabet) {
        buckets.sizes = room.start + (room.size -= text.alphabet);
    }
    Status status = sort_text(text, true, rows, buckets, room, (Indexes){0});
    release(own);
    return status;
}

/* Leave in the low bits of each of `length` rows, at least one, the byte before its suffix. */
static Status sort_suffixes(const uint8_t *data, size_t length, int32_t *rows, Indexes indexes) {
    int32_t next[256], sizes[256];
    Status status = sort_text((Text){data, length, 256, NULL}, false, rows, (Buckets){next, sizes},
                              (Room){0}, indexes);
    if (status == OK) rows[indexes.rows[0]] = data[length - 1];
    return status;
}

Status bwt_encode(uint8_t *data, size_t length, uint32_t *indexes) {
    if (length > MAX_BLOCK) return BAD_DATA;
    if (!length) return OK;
    int32_t *rows = allocate(length * sizeof *rows);
    if (!rows) return NO_MEMORY;
    Status status = sort_suffixes(data, length, rows, (Indexes){indexes, stretch_shift(length)});
    if (status == OK)
        for (size_t row = 0; row < length; row++) data[row] = (uint8_t)rows[row];
    release(rows);
    return status;
}
