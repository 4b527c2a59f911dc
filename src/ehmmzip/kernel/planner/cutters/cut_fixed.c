/* Cutting lines whose cells have fixed widths.
 *
 * Settings: where the rows start, how many cells a row has, and the width of each but the last,
 * which takes the rest of its line. A short line has fewer cells. */
#include "planner/records/cutters.h"

void cut_fixed(Split *split, Reader *settings) {
    size_t size = split->size, at = (size_t)read_varint(settings, size);
    size_t columns = (size_t)read_varint(settings, MAX_FIELDS);
    uint16_t widths[MAX_FIELDS];
    for (size_t column = 0; column + 1 < columns; column++)
        widths[column] = (uint16_t)read_varint(settings, UINT16_MAX);
    if (at) split_break(split, at);

    while (at < size && split->status == OK) {
        size_t line_end = find_byte(split->text, at, size, '\n');
        size_t end = line_end - (line_end > at && split->text[line_end - 1] == '\r');
        for (uint32_t column = 0; column < columns && at < end; column++) {
            size_t stop = column + 1 < columns ? MIN(at + widths[column], end) : end;
            split_cell(split, column, at, stop);
            at = stop;
        }
        split_break(split, at = line_end + (line_end < size));
    }
}
