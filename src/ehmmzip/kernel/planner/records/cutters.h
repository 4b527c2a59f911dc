/* The ways to cut text into cells. Each reads its settings, which Python packs as varints. */
#pragma once

#include "planner/records/split.h"

typedef void Cutter(Split *split, Reader *settings);

Cutter cut_delimited;
