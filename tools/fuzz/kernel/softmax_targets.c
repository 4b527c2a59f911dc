/* The target for softmax streams, for targets.c. It is compiled apart, like records_targets.c. */
#include "fields.h"
#include "format/softmax/text_coder.h"
#include "system.h"

#define MAX_TEXT_BYTES (1 << 13)

typedef struct {
    Status status;
    Field padded, words;
} Outcome;

/* Decode `words`, or without them encode `text`, in calls of so many bytes. */
static Outcome code_text(TextLoop *loop, Field config, Field text, const Field *words,
                         size_t piece) {
    Outcome result = {.padded = zeros(PADDING + text.size)};
    if (!words) memcpy(result.padded.bytes + PADDING, text.bytes, text.size);
    Reader source = words ? reader(*words) : (Reader){0};
    TextCoder *coder = NULL;
    Status status = text_coder_create(&coder, reader(config), result.padded.bytes, text.size,
                                      words ? &source : NULL);
    for (size_t done = 0; status == OK && done < text.size; done += piece)
        status = text_coder_run(coder, loop, MIN(piece, text.size - done), NULL);
    CHECK(status != NO_MEMORY);
    if (status == OK && coder->decoder.used < coder->decoder.count) status = BAD_DATA;
    bool written = status == OK && !words;
    if (written) encoder_finish(&coder->encoder);
    result.words = written ? copy((uint8_t *)coder->words, 4 * (coder->encoder.next - coder->words))
                           : zeros(0);
    text_coder_destroy(coder);
    result.status = status;
    return result;
}

static void check_alike(Outcome one, Outcome other) {
    CHECK(one.status == other.status && (one.status != OK || same(one.padded, other.padded)));
}

static void forget(Outcome outcome) { free(outcome.padded.bytes), free(outcome.words.bytes); }

/* Fields: length, piece and mode; the config; words. The backends must agree on the words, though
 * only one takes them in pieces. Since wrong words seldom get far, an odd mode takes them for a
 * text, repeated up to the length. Both backends must encode that alike, and it must come back. */
bool fuzz_softmax(const Field *input) {
    TextLoop *loops[] = {code_text_portable, code_text_portable};
    uint32_t mode = number(input[0], 2);
#ifdef __x86_64__
    if (has_avx2()) loops[mode / 2 % 2] = code_text_avx2;
#endif
    Field config = input[1], source = input[2];
    Field text = zeros(1 + number(input[0], 0) % MAX_TEXT_BYTES);
    for (size_t at = 0; source.size && at < text.size; at++)
        text.bytes[at] = source.bytes[at % source.size];
    size_t piece = 1 + number(input[0], 1) % text.size;

    const Field *words = mode % 2 ? NULL : &source;
    Outcome first = code_text(loops[0], config, text, words, text.size);
    Outcome second = code_text(loops[1], config, text, words, piece);
    check_alike(first, second);
    CHECK(same(first.words, second.words));
    if (first.status == OK && !words) {
        Outcome back = code_text(loops[1], config, text, &first.words, piece);
        check_alike(first, back);
        forget(back);
    }
    forget(first), forget(second), free(text.bytes);
    return first.status == OK;
}
