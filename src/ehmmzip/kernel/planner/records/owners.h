/* For reports: which field or column each byte belongs to. Compressing never asks. */
#pragma once

#include "planner/records/split.h"

#define LITERAL 0x8000 /* added to an owner: the byte is of a template, not of a cell */

/* Write the field of each byte of the text, and where each record starts.
 *
 * A literal goes with the next cell of its record, or with the one before if `trailing`, or else
 * with whichever there is. In a record without cells it has the field BREAK. */
void split_owners(const Split *split, bool trailing, uint16_t *owners, uint32_t *starts);

/* Write the column of each byte of `strings`, which are those of the table's text `number`. */
Status string_owners(Table *table, size_t number, Reader strings, uint16_t *owners);
