/* A mask, coded as a one-bit picture is in JBIG: each sample in the context of its neighbours. */
#include "format/coder/decisions.h"
#include "format/scaled/scaled.h"

#define NEAR 4  /* neighbours in the broad context */
#define ALL 12 /* and in the narrow one */

Status mask_code(Grid grid, bool reading, uint8_t *mask, size_t count, Span coded, Buffer *words) {
    int64_t left = grid.channels, up = grid.row ? grid.row : 3 * left, back = grid.plane;
    int64_t distances[ALL] = {
        left,      up,     left > 1, back,     up - left,   up + left,
        2 * left,  2 * up, up - 2 * left, back ? back + left : 0, back - left, back - up,
    };
    Odds *broad = allocate(((1 << NEAR) + (1 << ALL)) * sizeof(Odds));
    Decisions coder;
    if (!broad || !(reading ? start_reading(&coder, coded, words) : start_writing(&coder, words))) {
        release(broad);
        return NO_MEMORY;
    }
    for (size_t at = 0; at < count; at++) {
        uint32_t context = 0;
        for (uint32_t index = 0; index < ALL; index++)
            if ((uint64_t)distances[index] - 1 < at)
                context |= (uint32_t)(mask[at - (size_t)distances[index]] & 1) << index;
        Odds *narrow = broad + (1 << NEAR) + context;
        bool missing = !reading && mask[at];
        missing = decide_within(&coder, broad + context % (1 << NEAR), narrow, missing);
        if (reading) mask[at] = missing;
    }
    if (!reading) finish_writing(&coder);
    release(broad);
    return coder.status;
}
