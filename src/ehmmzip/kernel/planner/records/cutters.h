/* The ways to cut text into cells. Each reads its settings, which Python packs as varints. */
#pragma once

#include "planner/cutters/outline.h"

typedef void Cutter(Split *split, Reader *settings);

Cutter cut_binary, cut_delimited, cut_fixed;
/* These learn their fields: see outline.h. */
Cutter cut_compound, cut_json, cut_jumble, cut_sql, cut_stanzas, cut_words, cut_xml;
