/* Deflate streams for Python: finding, inflating and rebuilding them, PNG's filters, and base64. */
#include "binding/binding.h"
#include "format/deflate/bitstream.h"
#include "planner/radix_search.h"

static Span span(const Py_buffer *view) { return (Span){view->buf, size_of(view)}; }

/* The buffer as bytes, or the status as an exception. Frees the buffer. */
static PyObject *hand_over(Status status, Buffer buffer) {
    PyObject *bytes = NULL;
    if (!PyErr_Occurred() && none_or_fail(status)) {
        Py_DECREF(Py_None);
        bytes = PyBytes_FromStringAndSize((char *)buffer.bytes, (Py_ssize_t)buffer.size);
    }
    free(buffer.bytes);
    return bytes;
}

static bool read_checkpoint(const char *bytes, Py_ssize_t size, Checkpoint *checkpoint) {
    memset(checkpoint, 0, sizeof *checkpoint);
    if (size == sizeof *checkpoint) memcpy(checkpoint, bytes, sizeof *checkpoint);
    return !size || size == sizeof *checkpoint;
}

static bool go_on(void *context) { return !signalled(context); }

static Piece piece_of(Py_buffer *matcher, Py_buffer *plain, Py_ssize_t history,
                      PyThreadState **thread) {
    Reader settings = {matcher->buf, size_of(matcher), false};
    return (Piece){settings, span(plain), (size_t)history, go_on, thread};
}

static PyObject *py_deflate_find(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer data;
    Py_ssize_t start, stop;
    Finding found;
    if (!PyArg_ParseTuple(args, "y*nn", &data, &start, &stop)) return NULL;
    WITHOUT_GIL(found = deflate_find(span(&data), (size_t)start, (size_t)stop));
    PyBuffer_Release(&data);
    if (!found.wrapper) return Py_NewRef(Py_None);
    return Py_BuildValue("inn", found.wrapper, (Py_ssize_t)found.header, (Py_ssize_t)found.stream);
}

static PyObject *py_deflate_inflate(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer packed, history;
    const char *state;
    Py_ssize_t state_size, enough;
    Checkpoint checkpoint;
    Buffer plain = {0};
    Inflated result = {0};
    if (!PyArg_ParseTuple(args, "y*y#y*n", &packed, &state, &state_size, &history, &enough))
        return NULL;
    bool sound = read_checkpoint(state, state_size, &checkpoint) && enough >= 0;
    Status status = sound ? OK : BAD_CONFIG;
    if (!status && !reserve(&plain, size_of(&history) + 1)) status = NO_MEMORY;
    if (!status) {
        memcpy(plain.bytes, history.buf, plain.size = size_of(&history));
        Span input = span(&packed);
        WITHOUT_GIL(status = deflate_inflate(input, &checkpoint, (size_t)enough, &plain, &result));
    }
    PyBuffer_Release(&packed), PyBuffer_Release(&history);
    PyObject *bytes = hand_over(status, plain);
    if (!bytes) return NULL;
    return Py_BuildValue("Ny#innn", bytes, &checkpoint, (Py_ssize_t)sizeof checkpoint,
                         result.ending, (Py_ssize_t)result.used, (Py_ssize_t)result.seen,
                         (Py_ssize_t)result.first_tokens);
}

static PyObject *py_deflate_describe(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer matcher, plain, packed;
    const char *state;
    Py_ssize_t history, state_size, mispredictions, most;
    int ends;
    Checkpoint checkpoint;
    Buffer corrections = {0};
    Described result = {0};
    if (!PyArg_ParseTuple(args, "y*y*ny*y#pnn", &matcher, &plain, &history, &packed, &state,
                          &state_size, &ends, &mispredictions, &most))
        return NULL;
    Status status = BAD_CONFIG;
    if (read_checkpoint(state, state_size, &checkpoint)) {
        Limits limits = {(size_t)mispredictions, (size_t)most};
        PyThreadState *thread = PyEval_SaveThread();
        status = deflate_describe(piece_of(&matcher, &plain, history, &thread), span(&packed),
                                  &checkpoint, ends, limits, &corrections, &result);
        PyEval_RestoreThread(thread);
    }
    PyBuffer_Release(&matcher), PyBuffer_Release(&plain), PyBuffer_Release(&packed);
    PyObject *bytes = hand_over(status, corrections);
    if (!bytes) return NULL;
    return Py_BuildValue("Nnni", bytes, (Py_ssize_t)result.reached, (Py_ssize_t)result.steps,
                         result.too_slow);
}

static PyObject *py_deflate_rebuild(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer matcher, plain, corrections;
    Py_ssize_t history, most;
    Buffer packed = {0};
    if (!PyArg_ParseTuple(args, "y*y*ny*n", &matcher, &plain, &history, &corrections, &most))
        return NULL;
    PyThreadState *thread = PyEval_SaveThread();
    Piece piece = piece_of(&matcher, &plain, history, &thread);
    Status status = deflate_rebuild(piece, span(&corrections), (size_t)MAX(most, 0), &packed);
    PyEval_RestoreThread(thread);
    PyBuffer_Release(&matcher), PyBuffer_Release(&plain), PyBuffer_Release(&corrections);
    return hand_over(status, packed);
}

/* The raster that all three buffers fit, if there is one. */
static bool read_raster(Py_ssize_t step, const Py_buffer *filtered, const Py_buffer *pixels,
                        const Py_buffer *filters, Raster *raster) {
    size_t rows = size_of(filters), width = size_of(pixels) / (rows + 1);
    *raster = (Raster){rows, width, (size_t)step};
    return step > 0 && size_of(pixels) == (rows + 1) * width &&
           size_of(filtered) == rows * (width + 1);
}

static PyObject *py_png_unfilter(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer filtered, pixels, filters;
    Py_ssize_t step;
    Raster raster;
    if (!PyArg_ParseTuple(args, "y*w*w*n", &filtered, &pixels, &filters, &step)) return NULL;
    bool fits = read_raster(step, &filtered, &pixels, &filters, &raster);
    if (fits) WITHOUT_GIL(png_unfilter(raster, filtered.buf, pixels.buf, filters.buf));
    PyBuffer_Release(&filtered), PyBuffer_Release(&pixels), PyBuffer_Release(&filters);
    return none_or_fail(fits ? OK : BAD_CONFIG);
}

static PyObject *py_png_filter(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer filtered, pixels, filters;
    Py_ssize_t step;
    Raster raster;
    if (!PyArg_ParseTuple(args, "w*y*y*n", &filtered, &pixels, &filters, &step)) return NULL;
    bool fits = read_raster(step, &filtered, &pixels, &filters, &raster);
    if (fits) WITHOUT_GIL(png_filter(raster, pixels.buf, filters.buf, filtered.buf));
    PyBuffer_Release(&filtered), PyBuffer_Release(&pixels), PyBuffer_Release(&filters);
    return none_or_fail(fits ? OK : BAD_CONFIG);
}

/* A converter for O&. The tuple outlives the call, and keeps the line end's bytes. */
static int read_lines(PyObject *tuple, Lines *lines) {
    Py_ssize_t width, left, size;
    if (!PyArg_ParseTuple(tuple, "Inny#", &lines->alphabet, &width, &left, &lines->line_end.bytes,
                          &size))
        return false;
    lines->width = (size_t)width, lines->left = (size_t)left, lines->line_end.size = (size_t)size;
    return true;
}

static PyObject *py_radix_find(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer data;
    Py_ssize_t start;
    Lines lines;
    size_t found;
    if (!PyArg_ParseTuple(args, "y*n", &data, &start)) return NULL;
    WITHOUT_GIL(found = radix_find(span(&data), MIN((size_t)start, size_of(&data)), &lines));
    if (found == size_of(&data)) return done(&data, NULL, Py_NewRef(Py_None));
    return done(&data, NULL,
                Py_BuildValue("n(Inny#)", (Py_ssize_t)found, lines.alphabet,
                              (Py_ssize_t)lines.width, (Py_ssize_t)lines.left, lines.line_end.bytes,
                              (Py_ssize_t)lines.line_end.size));
}

static PyObject *py_radix_decode(PyObject *Py_UNUSED(module), PyObject *args) {
    Lines lines;
    Py_buffer text, history;
    Py_ssize_t enough;
    int more;
    Buffer plain = {0};
    size_t used = 0;
    Ending ending = ENDED;
    if (!PyArg_ParseTuple(args, "O&y*y*np", read_lines, &lines, &text, &history, &enough, &more))
        return NULL;
    Status status = reserve(&plain, size_of(&history) + 1) ? OK : NO_MEMORY;
    if (!status) {
        memcpy(plain.bytes, history.buf, plain.size = size_of(&history));
        Span input = span(&text);
        WITHOUT_GIL(
            status = radix_decode(input, &lines, more, (size_t)enough, &plain, &used, &ending));
    }
    PyObject *bytes = done(&text, &history, hand_over(status, plain));
    if (!bytes) return NULL;
    return Py_BuildValue("Nnin", bytes, (Py_ssize_t)lines.left, ending, (Py_ssize_t)used);
}

static PyObject *py_radix_encode(PyObject *Py_UNUSED(module), PyObject *args) {
    Lines lines;
    Py_buffer plain;
    Py_ssize_t most;
    Buffer text = {0};
    Status status;
    if (!PyArg_ParseTuple(args, "O&y*n", read_lines, &lines, &plain, &most)) return NULL;
    WITHOUT_GIL(status = radix_encode(lines, span(&plain), (size_t)MAX(most, 0), &text));
    return done(&plain, NULL, hand_over(status, text));
}

bool bind_deflate(PyObject *module) {
    radix_prepare();
    static PyMethodDef functions[] = {
        FUNCTION(deflate_find),
        FUNCTION(deflate_inflate),
        FUNCTION(deflate_describe),
        FUNCTION(deflate_rebuild),
        FUNCTION(png_unfilter),
        FUNCTION(png_filter),
        FUNCTION(radix_find),
        FUNCTION(radix_decode),
        FUNCTION(radix_encode),
        {0},
    };
    return PyModule_AddFunctions(module, functions) == 0;
}
