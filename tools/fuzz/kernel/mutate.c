/* A blind, seeded fuzzer for compilers without libFuzzer: mutate RUNS FINDING SEED_FILE...
 * It runs each seed, and then RUNS mutations of them. The file FINDING holds the latest input,
 * and is removed at the end if nothing was found. */
#include <stdio.h>
#include <stdlib.h>

#include "format/common.h"

#define MAX_INPUT (1 << 18)

int LLVMFuzzerInitialize(int *count, char ***arguments);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static size_t below(size_t limit) {
    static uint64_t state;
    state = state * 6364136223846793005u + 1442695040888963407u; /* Knuth's generator */
    return (size_t)(state >> 33) % limit;
}

/* Change the input, and return its new size. Small numbers come first, so favour the start. */
static size_t mutate(uint8_t *input, size_t size) {
    static const uint32_t edges[] = {0, 1, 2, 127, 128, 255, 256, 65535, INT32_MAX, UINT32_MAX};
    if (!size) return 0;
    size_t at = below(below(4) ? size : MIN(size, 48)), span = 1 + below(MIN(size - at, 16));
    switch (below(8)) {
    case 0: input[at] = (uint8_t)below(256); break;
    case 1: input[at]++; break;
    case 2: input[at]--; break;
    case 3: memcpy(input + at, &edges[below(sizeof edges / sizeof *edges)], MIN(span, 4)); break;
    case 4: memmove(input + at, input + below(size - span + 1), span); break;
    case 5: memmove(input + at, input + at + span, size - at - span); return size - span;
    case 6: return size - below(MIN(size, 16));
    default: input[at] ^= (uint8_t)(1 << below(8));
    }
    return size;
}

static FILE *open_file(const char *name, const char *mode) {
    FILE *file = fopen(name, mode);
    if (file) return file;
    perror(name);
    exit(2);
}

int main(int count, char **arguments) {
    static uint8_t input[MAX_INPUT];
    if (count < 4) {
        fputs("usage: mutate RUNS FINDING SEED_FILE...\n", stderr);
        return 2;
    }
    LLVMFuzzerInitialize(&count, &arguments);
    size_t runs = strtoul(arguments[1], NULL, 10), seeds = (size_t)count - 3;
    for (size_t run = 0; run < seeds + runs; run++) {
        FILE *file = open_file(arguments[3 + run % seeds], "rb");
        size_t size = fread(input, 1, sizeof input, file);
        fclose(file);
        for (size_t changes = run < seeds ? 0 : 1 + below(3); changes; changes--)
            size = mutate(input, size);
        file = open_file(arguments[2], "wb");
        fwrite(input, 1, size, file);
        fclose(file);
        LLVMFuzzerTestOneInput(input, size);
    }
    return remove(arguments[2]);
}
