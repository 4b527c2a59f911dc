/* The filters for Python, both ways, and the statistics that choose them. */
#include "binding/binding.h"
#include "format/filters/filters.h"
#include "planner/planner.h"

static PyObject *py_bcj_convert(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer data;
    int forward;
    if (!PyArg_ParseTuple(args, "w*p", &data, &forward)) return NULL;
    WITHOUT_GIL(bcj_convert(data.buf, size_of(&data), forward));
    return done(&data, NULL, none_or_fail(OK));
}

static PyObject *py_bcj_gain(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer data;
    int64_t gain;
    if (!PyArg_ParseTuple(args, "y*", &data)) return NULL;
    WITHOUT_GIL(gain = bcj_gain(data.buf, size_of(&data)));
    return done(&data, NULL, gain == INT64_MIN ? fail(NO_MEMORY) : PyLong_FromLongLong(gain));
}

static PyObject *py_lz77_encode(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer data, output;
    uint8_t escape;
    unsigned minimum;
    Status status;
    if (!PyArg_ParseTuple(args, "y*bIw*", &data, &escape, &minimum, &output)) return NULL;
    size_t size = size_of(&output);
    WITHOUT_GIL(status =
                    lz77_encode(data.buf, size_of(&data), escape, minimum, output.buf, &size));
    return done(&data, &output,
                status == NO_MEMORY ? fail(status) : PyLong_FromSize_t(status == OK ? size : 0));
}

static PyObject *py_lz77_decode(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer data, output;
    uint8_t escape;
    unsigned minimum;
    Status status;
    if (!PyArg_ParseTuple(args, "y*bIw*", &data, &escape, &minimum, &output)) return NULL;
    WITHOUT_GIL(status = lz77_decode(data.buf, size_of(&data), escape, minimum, output.buf,
                                        size_of(&output)));
    return done(&data, &output, none_or_fail(status));
}

static PyObject *py_rle_encode(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer data, output;
    size_t size = 0;
    if (!PyArg_ParseTuple(args, "y*w*", &data, &output)) return NULL;
    if (size_of(&output) < RUNS_ROOM(size_of(&data))) return done(&data, &output, fail(BAD_DATA));
    WITHOUT_GIL(size = rle_encode(data.buf, size_of(&data), output.buf));
    return done(&data, &output, PyLong_FromSize_t(size));
}

static PyObject *py_rle_decode(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer data, output;
    Status status;
    if (!PyArg_ParseTuple(args, "y*w*", &data, &output)) return NULL;
    WITHOUT_GIL(status = rle_decode(data.buf, size_of(&data), output.buf, size_of(&output)));
    return done(&data, &output, none_or_fail(status));
}

static PyObject *py_residuals_convert(PyObject *Py_UNUSED(module), PyObject *args) {
    const char *layout;
    Py_ssize_t layout_size;
    Py_buffer data, rounds, extra;
    int forward;
    Status status = BAD_DATA;
    if (!PyArg_ParseTuple(args, "y#py*y*y*", &layout, &layout_size, &forward, &data, &rounds,
                          &extra))
        return NULL;
    size_t size = size_of(&extra);
    if (!(forward ? rounds.readonly || extra.readonly : data.readonly))
        WITHOUT_GIL(status = residuals_convert(reader_of(layout, layout_size), forward, data.buf,
                                             size_of(&data), rounds.buf, size_of(&rounds),
                                             extra.buf, &size));
    PyBuffer_Release(&extra);
    return done(&data, &rounds, status == OK ? PyLong_FromSize_t(size) : fail(status));
}

static PyObject *py_bwt_encode(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer data;
    uint32_t indexes[MAX_BWT_INDEXES];
    Status status;
    if (!PyArg_ParseTuple(args, "w*", &data)) return NULL;
    Py_ssize_t size = (Py_ssize_t)(bwt_index_count(size_of(&data)) * sizeof *indexes);
    WITHOUT_GIL(status = bwt_encode(data.buf, size_of(&data), indexes));
    return done(&data, NULL,
                status == OK ? PyBytes_FromStringAndSize((char *)indexes, size) : fail(status));
}

static PyObject *py_bwt_decode(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer data, packed;
    uint32_t indexes[MAX_BWT_INDEXES];
    Status status = BAD_DATA;
    if (!PyArg_ParseTuple(args, "w*y*", &data, &packed)) return NULL;
    if (size_of(&data) <= MAX_BLOCK &&
        size_of(&packed) == bwt_index_count(size_of(&data)) * sizeof *indexes) {
        memcpy(indexes, packed.buf, size_of(&packed));
        WITHOUT_GIL(status = bwt_decode(data.buf, size_of(&data), indexes));
    }
    return done(&data, &packed, none_or_fail(status));
}

static PyObject *py_bwt_index_count(PyObject *Py_UNUSED(module), PyObject *length) {
    size_t value = PyLong_AsSize_t(length);
    return PyErr_Occurred() ? NULL : PyLong_FromSize_t(bwt_index_count(value));
}

static PyObject *py_count_bytes(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer data;
    int run_heads;
    uint32_t counts[256];
    if (!PyArg_ParseTuple(args, "y*p", &data, &run_heads)) return NULL;
    WITHOUT_GIL(count_bytes(data.buf, size_of(&data), run_heads, counts));
    return done(&data, NULL, PyBytes_FromStringAndSize((char *)counts, sizeof counts));
}

static PyObject *py_looks_like_noise(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer data;
    bool noise;
    Status status;
    if (!PyArg_ParseTuple(args, "y*", &data)) return NULL;
    WITHOUT_GIL(status = looks_like_noise(data.buf, size_of(&data), &noise));
    return done(&data, NULL, status == OK ? PyBool_FromLong(noise) : fail(status));
}

bool bind_filters(PyObject *module) {
    static PyMethodDef functions[] = {
        FUNCTION(bcj_convert),
        FUNCTION(bcj_gain),
        FUNCTION(lz77_encode),
        FUNCTION(lz77_decode),
        FUNCTION(bwt_encode),
        FUNCTION(bwt_decode),
        METHOD("bwt_index_count", py_bwt_index_count, METH_O),
        FUNCTION(rle_encode),
        FUNCTION(rle_decode),
        FUNCTION(residuals_convert),
        FUNCTION(count_bytes),
        FUNCTION(looks_like_noise),
        {0},
    };
    return PyModule_AddFunctions(module, functions) == 0;
}
