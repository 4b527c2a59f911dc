/* The loops that code a text, for any CPU. */
#include "format/softmax/text_loops.h"

void code_text_portable(TextCoder *coder, size_t count, double *bits) {
    code_text(coder, count, bits);
}
