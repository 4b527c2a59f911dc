/* Finds runs of digits by probing, and judges each by a sample. Ordinary text is hardly read. */
#include "planner/radix_search.h"

#include "format/deflate/bitstream.h"

#define STRIDE 251 /* between probes; a prime, so that it keeps step with no line */
#define PROBE 16
#define SAMPLE 4096 /* digits */
#define SHORTEST_RUN 1024 /* digits; a shorter one is a cell, unless it holds a deflate stream */
#define SHORTEST_HOLDER 256
#define NARROWEST_LINE 32
#define NARROWEST_ODD_LINE 56 /* that splits groups; narrower ones are a list of tokens */
#define LONGEST_LINE_END 64
#define NO_DIGIT 255
#define ZERO_GROUP 85 /* the value of ASCII85's z */

static uint8_t values[ALPHABETS][256];
static uint16_t members[256]; /* a bit for each alphabet in which the byte may stand */

void radix_prepare(void) {
    if (members['0']) return;
    memset(values, NO_DIGIT, sizeof values);
    for (uint32_t name = 0; name < ALPHABETS; name++)
        for (uint32_t value = 0; value < alphabets[name].radix; value++)
            values[name][(uint8_t)alphabets[name].symbols[value]] = (uint8_t)value;
    values[ASCII85]['z'] = ZERO_GROUP;
    for (uint32_t name = 0; name < ALPHABETS; name++)
        for (uint32_t byte = 0; byte < 256; byte++)
            members[byte] |= (uint16_t)((values[name][byte] != NO_DIGIT) << name);
    members['\\'] |= 1 << BASE64_JSON;
    values[BASE64_JSON]['/'] = NO_DIGIT; /* without its backslash */
}

/* ---- Decoding. ---- */

/* The value of the digit at `position`, which moves past it; or NO_DIGIT. */
INLINE uint32_t take_digit(Span text, uint32_t alphabet, size_t *position) {
    if (*position >= text.size) return NO_DIGIT;
    const uint8_t *next = text.bytes + *position;
    uint32_t value = values[alphabet][*next];
    if (value != NO_DIGIT) return ++*position, value;
    bool slash = alphabet == BASE64_JSON && *position + 2 <= text.size && !memcmp(next, "\\/", 2);
    return slash ? (*position += 2, 63) : NO_DIGIT;
}

INLINE bool stands_at(Span text, size_t position, Span part) {
    size_t size = part.size;
    return size <= text.size - position && !memcmp(text.bytes + position, part.bytes, size);
}

/* The same, after the line end if one is due. */
INLINE uint32_t next_digit(Span text, Lines *lines, size_t *position) {
    size_t next = *position, left = lines->left;
    if (lines->width && !left) {
        if (!stands_at(text, next, lines->line_end)) return NO_DIGIT;
        next += lines->line_end.size, left = lines->width;
    }
    uint32_t value = take_digit(text, lines->alphabet, &next);
    if (value != NO_DIGIT) *position = next, lines->left = left - (left > 0);
    return value;
}

/* How many bytes the first `count` digits of a group stand for; 0 if no bytes would give them. */
static uint32_t part_of_group(const Radix *alphabet, uint64_t *group, uint32_t count) {
    uint32_t bytes = count * alphabet->bytes / alphabet->digits;
    if (digits_for(alphabet, bytes) != count) return 0;
    uint64_t scale = 1, given = *group, dropped = 8 * (alphabet->bytes - bytes);
    for (; count < alphabet->digits; count++) scale *= alphabet->radix;
    *group = (given * scale + scale - 1) >> dropped << dropped;
    return *group / scale == given && !(*group >> 8 * alphabet->bytes) ? bytes : 0;
}

/* Returns the size of `plain`, which needs room for `enough` bytes and one group more. */
static size_t decode(Span text, Lines *lines, bool more, size_t enough, uint8_t *plain,
                     size_t *position, Ending *ending) {
    const Radix *alphabet = &alphabets[lines->alphabet];
    size_t size = 0;
    for (*ending = FULL; size < enough && *ending == FULL;) {
        Lines after = *lines;
        size_t next = *position;
        uint32_t count = 0, bytes = alphabet->bytes, value = 0;
        uint64_t group = 0;
        while (count < alphabet->digits && (value = next_digit(text, &after, &next)) < ZERO_GROUP)
            group = group * alphabet->radix + value, count++;
        if (value == NO_DIGIT) {
            *ending = more && text.size - next < after.line_end.size + 2 ? STARVED : ENDED;
            bytes = *ending == ENDED ? part_of_group(alphabet, &group, count) : 0;
        } else if (group >> 8 * bytes || (lines->alphabet == ASCII85 && count &&
                                          (value == ZERO_GROUP || !group))) {
            *ending = ENDED, bytes = 0;
        }
        for (uint32_t index = 0; index < bytes; index++)
            plain[size++] = (uint8_t)(group >> 8 * (alphabet->bytes - 1 - index));
        if (bytes) *position = next, lines->left = after.left;
    }
    return size;
}

Status radix_decode(Span text, Lines *lines, bool more, size_t enough, Buffer *plain, size_t *used,
                    Ending *ending) {
    if (lines->alphabet >= ALPHABETS) return BAD_CONFIG;
    for (*used = 0, *ending = FULL; *ending == FULL && plain->size < enough;) {
        size_t step = MIN(enough - plain->size, SAMPLE);
        if (!reserve(plain, step + LONGEST_GROUP)) return NO_MEMORY;
        plain->size += decode(text, lines, more, step, plain->bytes + plain->size, used, ending);
    }
    return OK;
}

/* ---- Measuring a run. ---- */

typedef struct {
    Lines lines;
    size_t start, end; /* it may go on beyond that end */
    size_t digits;
} Run;

/* Moves past digits, `most` at most, and returns how many. */
static size_t skip_digits(Span text, uint32_t alphabet, size_t *position, size_t most) {
    size_t count = 0;
    while (count < most && take_digit(text, alphabet, position) != NO_DIGIT) count++;
    return count;
}

/* The same backwards, down to `floor`. A letter after a backslash is an escape, as in \n. */
static size_t skip_back(Span text, uint32_t alphabet, size_t *position, size_t floor, size_t most) {
    size_t count = 0;
    for (; count < most && *position > floor; count++) {
        const uint8_t *last = text.bytes + *position - 1;
        bool escaped = *position - 1 > floor && last[-1] == '\\' && alphabet != ASCII85;
        if (escaped ? alphabet != BASE64_JSON || *last != '/' : values[alphabet][*last] == NO_DIGIT)
            break;
        *position -= 1 + escaped;
    }
    return count;
}

/* White space, escaped or not; after an escape, also the way to the next quoted string. */
static Span line_end_at(Span text, uint32_t alphabet, size_t position) {
    const uint8_t *bytes = text.bytes + position;
    size_t size = 0, most = MIN(text.size - position, LONGEST_LINE_END);
    for (bool escaped = false; size < most && values[alphabet][bytes[size]] == NO_DIGIT;) {
        size_t left = most - size;
        const uint8_t *next = bytes + size, *semicolon = memchr(next, ';', MIN(left, 6));
        if (*next <= ' ' || (escaped && memchr("\"',", *next, 3)))
            size++;
        else if (left > 1 && *next == '\\' && memchr("nrt\n\r", next[1], 5))
            size += 2, escaped = true;
        else if (*next == '&' && semicolon && next[1] == '#') /* as XML writes it */
            size += (size_t)(semicolon - next) + 1;
        else
            break;
    }
    return (Span){bytes, size};
}

/* Take in the lines before the run's start, as far as they are of its width, and a shorter one. */
static void extend_back(Span text, Run *run, size_t floor) {
    Lines *lines = &run->lines;
    size_t gap = lines->line_end.size;
    while (lines->left == lines->width && run->start > floor + gap &&
           stands_at(text, run->start - gap, lines->line_end)) {
        size_t start = run->start - gap;
        size_t count = skip_back(text, lines->alphabet, &start, floor, lines->width + 1);
        if (!count || count > lines->width) return;
        run->start = start, lines->left = count, run->digits += count;
    }
}

/* The run that has a digit at `probe`. */
static Run measure(Span text, uint32_t name, size_t floor, size_t probe) {
    Run run = {{.alphabet = name, .line_end = {text.bytes, 0}}, probe, probe, 0};
    size_t first = skip_back(text, name, &run.start, floor, SIZE_MAX);
    run.digits = first += skip_digits(text, name, &run.end, SAMPLE);
    Span line_end = line_end_at(text, name, run.end);
    size_t next = run.end + line_end.size;
    size_t width = line_end.size ? MAX(skip_digits(text, name, &next, SAMPLE), first) : 0;
    size_t narrowest = width % alphabets[name].digits ? NARROWEST_ODD_LINE : NARROWEST_LINE;
    if (width < narrowest || width >= SAMPLE) return run;
    Run alone = run;
    Lines rest = {name, width, 0, line_end};
    run.lines = (Lines){name, width, first, line_end};
    while (run.digits < SAMPLE && next_digit(text, &rest, &run.end) != NO_DIGIT) run.digits++;
    extend_back(text, &run, floor);
    return run.digits < MIN(2 * width, SAMPLE) ? alone : run; /* one line, with words around it */
}

/* ---- Judging a run. ---- */

/* n log2(n), in 256ths of a bit. */
static int64_t weighted_log(uint32_t count) {
    uint32_t whole = bit_length(count) - 1;
    uint32_t part = (uint32_t)(((uint64_t)count << 8 >> whole) - 256);
    return (int64_t)count * (256 * whole + part + part * (256 - part) / 740);
}

/* The order-0 entropy of all that was counted, in 256ths of a bit, with Miller's correction. */
static int64_t entropy(const uint32_t counts[256]) {
    int64_t bits = 0;
    uint32_t total = 0;
    for (uint32_t byte = 0; byte < 256; byte++)
        if (counts[byte]) total += counts[byte], bits += 185 - weighted_log(counts[byte]);
    return total ? bits + weighted_log(total) : 0;
}

/* What the run's first bytes cost beside their digits, in 256ths: 0 if they hold a deflate stream,
 * and INT64_MAX if they are too few. DNA is sound base64, but its bytes cost twice as much. */
static int64_t relative_cost(Span text, Run run) {
    const Radix *alphabet = &alphabets[run.lines.alphabet];
    uint8_t plain[SAMPLE + LONGEST_GROUP];
    uint32_t of_bytes[256] = {0}, of_digits[256] = {0};
    size_t end = run.start, enough = SAMPLE / alphabet->digits * alphabet->bytes;
    Lines lines = run.lines;
    Ending ending;
    size_t size = decode(text, &lines, false, enough, plain, &end, &ending);
    size_t digits = size * alphabet->digits / alphabet->bytes;
    if (digits < SHORTEST_HOLDER) return INT64_MAX;
    Finding found = deflate_find((Span){plain, size}, 0, size);
    /* Chance gives zlib's two bytes, but seldom at the start. */
    if (found.wrapper && (found.wrapper != ZLIB || !found.header)) return 0;
    if (digits < SHORTEST_RUN) return INT64_MAX;
    for (size_t index = 0; index < size; index++) of_bytes[plain[index]]++;
    while (run.start < end) of_digits[next_digit(text, &run.lines, &run.start)]++;
    /* Nearly any text without spaces is sound in a radix of 85, but it has fewer symbols. */
    uint32_t different = 0;
    for (uint32_t value = 0; value < alphabet->radix; value++) different += of_digits[value] > 0;
    if (alphabet->radix == 85 && different < 72) return INT64_MAX;
    return 256 * entropy(of_bytes) / (entropy(of_digits) + 1024);
}

/* Where lines are cut, a word before them or a lost digit hides where the groups begin. Start at
 * the likeliest place, unless another is clearly better. Returns the cost from there. */
static int64_t align(Span text, Run *run) {
    Run usual = *run, other = *run;
    Lines *lines = &usual.lines;
    uint32_t digits = alphabets[lines->alphabet].digits;
    bool begins_line = !usual.start || text.bytes[usual.start - 1] == '\n';
    if (lines->left < lines->width && (begins_line || lines->width % digits == 0)) {
        skip_digits(text, lines->alphabet, &usual.start, lines->left);
        usual.start += lines->line_end.size, lines->left = lines->width;
    }
    int64_t least = relative_cost(text, *run = usual);
    bool doubtful = (lines->width || !usual.start) && usual.digits >= SHORTEST_RUN && least < 300;
    for (uint32_t phase = 0; phase < (doubtful ? digits : 1) && least; phase++) {
        int64_t cost = other.start == usual.start ? least : relative_cost(text, other);
        if (cost < least - least / 32) least = cost, *run = other;
        next_digit(text, &other.lines, &other.start);
    }
    return least;
}

/* The alphabets that have all bytes of a probe, unless those are too plain to be encoded data. */
static uint32_t probe_at(const uint8_t *bytes) {
    if ((load_u64(bytes) | load_u64(bytes + 8)) & 0x8080808080808080u) return 0; /* not ASCII */
    uint32_t names = (1 << ALPHABETS) - 1, decimals = 0, zeros = 0;
    uint64_t seen = 0;
    for (uint32_t index = 0; index < PROBE && names; index++) {
        names &= members[bytes[index]];
        seen |= (uint64_t)1 << (bytes[index] + 21 * (bytes[index] >> 6)) % 64;
        decimals += bytes[index] <= '9', zeros += bytes[index] == 'A' || bytes[index] == '0';
    }
    int different = names ? __builtin_popcountll(seen) : 0;
    if (decimals > 8 || different < 12) names &= (1 << ASCII85) - 1; /* a table's row */
    return different >= (zeros > 11 ? 2 : 6) ? names : 0; /* small numbers, but not DNA */
}

/* A larger radix has more digits, and so must reach clearly further to be believed. */
static Run longest_run(Span text, uint32_t names, size_t floor, size_t probe) {
    Run best = {0};
    for (uint32_t name = 0; name < ALPHABETS; name++) {
        if (!(names >> name & 1)) continue;
        bool split = name == BASE64_JSON && text.bytes[probe] == '/';
        Run run = measure(text, name, floor, probe + split);
        bool alike = alphabets[name].radix == alphabets[best.lines.alphabet].radix;
        if (run.digits > best.digits + (alike ? 0 : best.digits / 2)) best = run;
    }
    return best;
}

/* Base64's alphabets differ in two digits, which a sample of plain text may lack. */
static Lines with_rare_digits(Span text, Run run) {
    Lines rest = run.lines;
    uint32_t value = 0, plus = false;
    while (rest.alphabet == BASE64 && (value = next_digit(text, &rest, &run.start)) < 63)
        plus |= value == 62;
    for (uint32_t name = BASE64_URL + plus; value == NO_DIGIT && name <= BASE64_JSON; name++) {
        rest.alphabet = name;
        if ((value = next_digit(text, &rest, &run.start)) != NO_DIGIT) run.lines.alphabet = name;
    }
    return run.lines;
}

size_t radix_find(Span data, size_t start, Lines *lines) {
    for (size_t place = start + STRIDE / 2; place + 3 * PROBE <= data.size; place += STRIDE) {
        size_t probe = place; /* and if that meets a line end, one a little later */
        uint32_t names = probe_at(data.bytes + probe);
        if (!names && !(names = probe_at(data.bytes + (probe += 2 * PROBE)))) continue;
        Run run = longest_run(data, names, start, probe);
        if (run.digits < SHORTEST_HOLDER) {
            place += run.digits < 3 * PROBE ? 0 : 3 * STRIDE; /* rows of a table, most likely */
            continue;
        }
        /* Noise gains speed from being decoded. But noise in hex is a list of hashes. */
        int64_t most = run.lines.alphabet <= UPPER_HEX ? 240 : 260;
        size_t end = run.end;
        if (align(data, &run) <= most) return *lines = with_rare_digits(data, run), run.start;
        /* A long run that fails is likely to go on as it began. */
        start = MAX(end, place);
        place = start + (run.digits >= SAMPLE ? 8 * SAMPLE : 0);
    }
    return data.size;
}
