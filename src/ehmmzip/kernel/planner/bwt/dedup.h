/* What dedup.c offers sais.c. */
#pragma once

#include "planner/bwt/lms.h"

/* The deduplicated text. Its LMS substring 2k is of kind k; those between mean nothing. */
typedef struct {
    uint8_t *bytes;
    size_t room, length, kinds;
} Distinct;

/* Fill `kinds` for a text of bytes with `count` LMS suffixes. False if there are too many. */
bool deduplicate(Text text, size_t count, int32_t *kinds, Distinct *distinct, Room room);
