/* The x86 branch filter (BCJ), for CALL only. An E8 byte is followed by a 32-bit distance. One
 * within 16 MiB becomes the position that it points to, high byte first, so that calls to one
 * function look alike. */
#include "format/filters/bcj.h"

/* The four bytes after a call are skipped even when left alone, so both directions see the same
 * calls. */
void bcj_convert(uint8_t *data, size_t length, bool forward) {
    for (size_t position = 0; position + 5 <= length; position++) {
        uint8_t *call = data + position;
        if (*call != CALL) continue;
        position += 4;
        if (!is_near(call)) continue;
        uint8_t first = call[1];
        if (!forward) call[1] = call[3], call[3] = first;
        uint32_t value = distance_of(call) + (forward ? (uint32_t)position : -(uint32_t)position);
        call[forward ? 3 : 1] = (uint8_t)value;
        call[2] = (uint8_t)(value >> 8);
        call[forward ? 1 : 3] = (uint8_t)(value >> 16);
        call[4] = value >> 24 & 1 ? 0xFF : 0;
    }
}
