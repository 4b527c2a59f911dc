/* The loops that code values, for any CPU. */
#include "format/records/value_loops.h"

const ValueBackend portable_values = {encode_values, decode_values};
