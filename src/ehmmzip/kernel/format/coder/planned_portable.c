/* planned_loops.h for any CPU: four lanes, which SSE2 and NEON both have. */
#include "format/coder/coder.h"

#define WIDTH 4
#include "format/coder/planned_loops.h"

const Backend portable_planned = BACKEND("portable");
