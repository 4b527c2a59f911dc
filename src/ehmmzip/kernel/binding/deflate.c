/* Deflate streams for Python: finding, inflating and rebuilding them, and PNG's filters. */
#include "binding/binding.h"
#include "format/deflate/bitstream.h"
#include "planner/inflate.h"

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

static bool read_cursor(const char *bytes, Py_ssize_t size, Cursor *cursor) {
    memset(cursor, 0, sizeof *cursor);
    if (size == sizeof *cursor) memcpy(cursor, bytes, sizeof *cursor);
    return !size || size == sizeof *cursor;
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
    Cursor cursor;
    Buffer plain = {0};
    Inflated result = {0};
    if (!PyArg_ParseTuple(args, "y*y#y*n", &packed, &state, &state_size, &history, &enough))
        return NULL;
    Status status = read_cursor(state, state_size, &cursor) && enough >= 0 ? OK : BAD_CONFIG;
    if (!status && !reserve(&plain, size_of(&history) + 1)) status = NO_MEMORY;
    if (!status) {
        memcpy(plain.bytes, history.buf, plain.size = size_of(&history));
        Span input = span(&packed);
        WITHOUT_GIL(status = deflate_inflate(input, &cursor, (size_t)enough, &plain, &result));
    }
    PyBuffer_Release(&packed), PyBuffer_Release(&history);
    PyObject *bytes = hand_over(status, plain);
    if (!bytes) return NULL;
    return Py_BuildValue("Ny#innn", bytes, &cursor, (Py_ssize_t)sizeof cursor, result.ending,
                         (Py_ssize_t)result.used, (Py_ssize_t)result.seen,
                         (Py_ssize_t)result.first_tokens);
}

static PyObject *py_deflate_describe(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer matcher, plain, packed;
    const char *state;
    Py_ssize_t history, state_size, patience;
    int ends;
    Cursor cursor;
    Buffer corrections = {0};
    size_t reached = 0;
    if (!PyArg_ParseTuple(args, "y*y*ny*y#pn", &matcher, &plain, &history, &packed, &state,
                          &state_size, &ends, &patience))
        return NULL;
    Status status = BAD_CONFIG;
    if (read_cursor(state, state_size, &cursor)) {
        PyThreadState *thread = PyEval_SaveThread();
        status = deflate_describe(piece_of(&matcher, &plain, history, &thread), span(&packed),
                                  &cursor, ends, (size_t)patience, &corrections, &reached);
        PyEval_RestoreThread(thread);
    }
    PyBuffer_Release(&matcher), PyBuffer_Release(&plain), PyBuffer_Release(&packed);
    PyObject *bytes = hand_over(status, corrections);
    return bytes ? Py_BuildValue("Nn", bytes, (Py_ssize_t)reached) : NULL;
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

bool bind_deflate(PyObject *module) {
    static PyMethodDef functions[] = {
        FUNCTION(deflate_find),
        FUNCTION(deflate_inflate),
        FUNCTION(deflate_describe),
        FUNCTION(deflate_rebuild),
        FUNCTION(png_unfilter),
        FUNCTION(png_filter),
        {0},
    };
    return PyModule_AddFunctions(module, functions) == 0;
}
