/* Scaled arrays for Python: their masks and corrections both ways, and the encoder's probes. */
#include "binding/binding.h"
#include "planner/numbers/scaling.h"

static Span span_of(const Py_buffer *view) { return (Span){view->buf, size_of(view)}; }

/* What was written, or None after reading. Frees the words. */
static PyObject *written(Status status, bool reading, Buffer words) {
    PyObject *result = status || reading
                           ? none_or_fail(status)
                           : PyBytes_FromStringAndSize((char *)words.bytes, (Py_ssize_t)words.size);
    free(words.bytes);
    return result;
}

static bool scaling_of(const Py_buffer *config, Scaling *scaling) {
    Reader reader = reader_of(config->buf, config->len);
    return read_scaling(scaling, &reader);
}

static bool fill_in(Samples *samples, const Py_buffer *data) {
    uint32_t width = samples->width;
    if (width - 1 >= 8 || (samples->kind == FLOATS && width != 2 && width != 4 && width != 8))
        return false;
    samples->bytes = data->buf, samples->count = size_of(data) / width;
    return true;
}

static PyObject *py_mask_encode(PyObject *Py_UNUSED(module), PyObject *args) {
    Grid grid;
    Py_buffer mask;
    Buffer words = {0};
    Status status;
    if (!PyArg_ParseTuple(args, "(III)y*", &grid.channels, &grid.row, &grid.plane, &mask))
        return NULL;
    WITHOUT_GIL(status = mask_code(grid, false, mask.buf, size_of(&mask), (Span){0}, &words));
    return done(&mask, NULL, written(status, false, words));
}

static PyObject *py_mask_decode(PyObject *Py_UNUSED(module), PyObject *args) {
    Grid grid;
    Py_buffer coded;
    Py_ssize_t count;
    Buffer words = {0};
    Status status;
    if (!PyArg_ParseTuple(args, "(III)y*n", &grid.channels, &grid.row, &grid.plane, &coded, &count))
        return NULL;
    PyObject *mask = PyBytes_FromStringAndSize(NULL, count);
    if (!mask) return done(&coded, NULL, NULL);
    uint8_t *bytes = (uint8_t *)PyBytes_AsString(mask);
    WITHOUT_GIL(status = mask_code(grid, true, bytes, (size_t)count, span_of(&coded), &words));
    free(words.bytes);
    return done(&coded, NULL, created(mask, true, status));
}

static PyObject *py_scaled_code(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer config, data, integers, mask, corrections;
    int reading;
    Scaling scaling;
    Buffer words = {0};
    if (!PyArg_ParseTuple(args, "y*py*y*y*y*", &config, &reading, &data, &integers, &mask,
                          &corrections))
        return NULL;
    Status status = scaling_of(&config, &scaling) ? BAD_DATA : BAD_CONFIG;
    if (status == BAD_DATA && size_of(&data) % scaling.width == 0 && !(reading && data.readonly)) {
        ScaledArray array = {data.buf, size_of(&data) / scaling.width, span_of(&integers),
                             span_of(&mask)};
        WITHOUT_GIL(status = scaled_code(&scaling, reading, array, span_of(&corrections), &words));
    }
    PyBuffer_Release(&config), PyBuffer_Release(&data), PyBuffer_Release(&integers);
    return done(&mask, &corrections, written(status, reading, words));
}

static PyObject *py_scaled_split(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer config, data, fills, mask, integers;
    Samples samples = {0};
    Scaling scaling;
    Extent extents[MAX_SCALES];
    if (!PyArg_ParseTuple(args, "y*Iy*y*w*w*", &config, &samples.kind, &data, &fills, &mask,
                          &integers))
        return NULL;
    bool fits = scaling_of(&config, &scaling);
    samples.width = scaling.width, samples.big_endian = scaling.big_endian;
    fits = fits && fill_in(&samples, &data) &&
           (!mask.len || (size_of(&mask) == samples.count &&
                          size_of(&integers) >= samples.count * scaling.integer_width));
    PyObject *result = fits ? NULL : fail(BAD_CONFIG);
    if (fits) {
        size_t present;
        WITHOUT_GIL(present = scaled_split(&scaling, samples, span_of(&fills), extents,
                                           mask.len ? mask.buf : NULL, integers.buf));
        Py_ssize_t size = (Py_ssize_t)(scaling.count * sizeof *extents);
        result = Py_BuildValue("nN", (Py_ssize_t)present,
                               PyBytes_FromStringAndSize((char *)extents, size));
    }
    PyBuffer_Release(&config), PyBuffer_Release(&data), PyBuffer_Release(&fills);
    return done(&mask, &integers, result);
}

static PyObject *py_probe_fills(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer data;
    Samples samples;
    uint64_t fills[MOST_FILLS];
    if (!PyArg_ParseTuple(args, "y*IIII", &data, &samples.width, &samples.big_endian, &samples.kind,
                          &samples.channels))
        return NULL;
    if (!fill_in(&samples, &data)) return done(&data, NULL, fail(BAD_CONFIG));
    Py_ssize_t size = (Py_ssize_t)(probe_fills(samples, fills) * sizeof *fills);
    return done(&data, NULL, PyBytes_FromStringAndSize((char *)fills, size));
}

static bool floats_of(const Py_buffer *config, const Py_buffer *data, Scaling *scaling,
                      Samples *samples) {
    if (!scaling_of(config, scaling) || !scaling->scales->product_digits) return false;
    *samples = (Samples){NULL, 0, scaling->width, scaling->big_endian, FLOATS, 1};
    return fill_in(samples, data);
}

static PyObject *py_probe_origin(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer config, data;
    double offset;
    Scaling scaling;
    Samples samples;
    if (!PyArg_ParseTuple(args, "y*y*", &config, &data)) return NULL;
    if (!floats_of(&config, &data, &scaling, &samples))
        return done(&config, &data, fail(BAD_CONFIG));
    WITHOUT_GIL(offset = probe_origin(scaling.scales[0], samples));
    return done(&config, &data, PyFloat_FromDouble(offset));
}

static PyObject *py_probe_scale(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer config, data;
    uint32_t digits;
    Scaling scaling;
    if (!PyArg_ParseTuple(args, "y*y*I", &config, &data, &digits)) return NULL;
    Samples samples;
    if (!floats_of(&config, &data, &scaling, &samples) || digits - 1 > fraction_bits(samples.width))
        return done(&config, &data, fail(BAD_CONFIG));
    Merit merit = probe_scale(scaling.scales, samples, digits);
    PyObject *result = Py_BuildValue("LL", (long long)merit.saved, (long long)merit.inexact);
    return done(&config, &data, result);
}

static PyObject *py_probe_plane(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer mask;
    uint32_t channels, row;
    if (!PyArg_ParseTuple(args, "y*II", &mask, &channels, &row)) return NULL;
    return done(&mask, NULL, PyLong_FromUnsignedLong(probe_plane(span_of(&mask), channels, row)));
}

bool bind_scaled(PyObject *module) {
    static PyMethodDef functions[] = {
        FUNCTION(mask_encode),
        FUNCTION(mask_decode),
        FUNCTION(scaled_code),
        FUNCTION(scaled_split),
        FUNCTION(probe_fills),
        FUNCTION(probe_plane),
        FUNCTION(probe_scale),
        FUNCTION(probe_origin),
        {0},
    };
    return PyModule_AddFunctions(module, functions) == 0;
}
