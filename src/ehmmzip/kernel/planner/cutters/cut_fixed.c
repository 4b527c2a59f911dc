/* Cutting lines whose cells have fixed widths.
 *
 * Settings: where the rows start; how many places their decimal points have, and those; and two
 * layouts. The second is for lines with none of the points, such as remarks. A layout is how many
 * cells a line has, and the width of each but the last, which takes the rest of its line. A short
 * line has fewer cells. */
#include "planner/records/cutters.h"

#define MOST_POINTS 8

typedef struct {
    uint32_t first_field, columns;
    uint16_t widths[MAX_FIELDS / 2];
} Layout;

static void read_layout(Layout *layout, uint32_t first_field, Reader *settings) {
    layout->first_field = first_field;
    layout->columns = (uint32_t)read_varint(settings, MAX_FIELDS / 2);
    for (size_t column = 0; column + 1 < layout->columns; column++)
        layout->widths[column] = (uint16_t)read_varint(settings, UINT16_MAX);
}

void cut_fixed(Split *split, Reader *settings) {
    size_t size = split->size, at = (size_t)read_varint(settings, size);
    size_t points[MOST_POINTS], count = (size_t)read_varint(settings, MOST_POINTS);
    for (size_t point = 0; point < count; point++)
        points[point] = (size_t)read_varint(settings, UINT16_MAX);
    Layout rows, others;
    read_layout(&rows, 0, settings);
    read_layout(&others, rows.columns, settings);
    if (at) split_break(split, at);

    while (at < size && split->status == OK) {
        size_t line_end = find_byte(split->text, at, size, '\n');
        size_t end = line_end - (line_end > at && split->text[line_end - 1] == '\r');
        const Layout *layout = count ? &others : &rows;
        for (size_t point = 0; point < count; point++)
            if (points[point] < end - at && split->text[at + points[point]] == '.') layout = &rows;
        for (uint32_t column = 0; column < layout->columns && at < end; column++) {
            bool last = column + 1 == layout->columns;
            size_t stop = last ? end : MIN(at + layout->widths[column], end);
            split_cell(split, layout->first_field + column, at, stop);
            at = stop;
        }
        split_break(split, at = line_end + (line_end < size));
    }
}
