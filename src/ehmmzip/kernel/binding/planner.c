/* The planner's trials and probes, for Python. */
#include "binding/binding.h"
#include "planner/planner.h"

typedef struct {
    PyObject_HEAD
    Trial *trial;
} Object;

static void object_free(Object *self) {
    PyTypeObject *type = Py_TYPE((PyObject *)self);
    trial_destroy(self->trial);
    PyObject_Free(self);
    Py_DECREF(type);
}

static PyObject *trial_new(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords)) {
    const char *pool, *features;
    Py_ssize_t pool_size, features_size, most;
    Py_buffer data;
    if (!PyArg_ParseTuple(args, "y#y*y#n", &pool, &pool_size, &data, &features, &features_size,
                          &most))
        return NULL;
    Object *self = (Object *)PyType_GenericAlloc(type, 0);
    Status status = NO_MEMORY;
    if (self)
        WITHOUT_GIL(status = trial_create(&self->trial, reader_of(pool, pool_size), data.buf,
                                          size_of(&data), reader_of(features, features_size),
                                          (size_t)most));
    return done(&data, NULL, created((PyObject *)self, true, status));
}

static PyObject *py_focus(Object *self, PyObject *args) {
    unsigned chain;
    if (!PyArg_ParseTuple(args, "I", &chain)) return NULL;
    return PyLong_FromSize_t(trial_focus(self->trial, chain));
}

static PyObject *py_cost(Object *self, PyObject *args) {
    const char *context;
    Py_ssize_t size;
    int adopt;
    int64_t bits = 0;
    Status status;
    if (!PyArg_ParseTuple(args, "y#p", &context, &size, &adopt)) return NULL;
    WITHOUT_GIL(status = trial_cost(self->trial, reader_of(context, size), adopt, &bits));
    return status == OK ? PyLong_FromLongLong(bits) : fail(status);
}

static PyObject *blank_bytes(size_t size) {
    return PyBytes_FromStringAndSize(NULL, (Py_ssize_t)size);
}

/* Releases `memory`. */
static PyObject *bytes_from(void *memory, size_t size) {
    PyObject *result = PyBytes_FromStringAndSize(memory, (Py_ssize_t)size);
    release(memory);
    return result;
}

static PyObject *py_probe_chunks(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer data;
    unsigned short chunk;
    if (!PyArg_ParseTuple(args, "y*H", &data, &chunk)) return NULL;
    if (!chunk) return done(&data, NULL, fail(BAD_CONFIG));
    size_t chunks = (size_of(&data) + chunk - 1) / chunk;
    PyObject *result = blank_bytes(chunks * CHUNK_FIGURES * sizeof(uint32_t));
    void *figures = result ? PyBytes_AsString(result) : NULL;
    if (result) WITHOUT_GIL(probe_chunks(data.buf, size_of(&data), chunk, figures));
    return done(&data, NULL, result);
}

static PyObject *py_probe_marks(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer data;
    const uint8_t *mark;
    Py_ssize_t size;
    unsigned most;
    if (!PyArg_ParseTuple(args, "y*y#I", &data, &mark, &size, &most)) return NULL;
    size_t count = MIN(most, size_of(&data));
    uint32_t *places = allocate(count * sizeof *places);
    if (!places) return done(&data, NULL, fail(NO_MEMORY));
    WITHOUT_GIL(count = probe_marks(data.buf, size_of(&data), mark, (size_t)size, places, count));
    return done(&data, NULL, bytes_from(places, count * sizeof *places));
}

static PyObject *py_probe_distances(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer data;
    unsigned furthest;
    if (!PyArg_ParseTuple(args, "y*I", &data, &furthest)) return NULL;
    if (size_of(&data) < (size_t)furthest + PROBE_BYTES) return done(&data, NULL, fail(BAD_DATA));
    PyObject *result = blank_bytes(furthest * sizeof(uint32_t));
    void *dissimilarity = result ? PyBytes_AsString(result) : NULL;
    if (result) WITHOUT_GIL(probe_distances(data.buf, size_of(&data), dissimilarity, furthest));
    return done(&data, NULL, result);
}

static PyObject *py_probe_fields(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer data;
    uint16_t width;
    if (!PyArg_ParseTuple(args, "y*H", &data, &width)) return NULL;
    if (!width || size_of(&data) < 8) return done(&data, NULL, fail(BAD_CONFIG));
    size_t rows = MIN((size_of(&data) - 8) / width, MOST_FIELD_ROWS);
    PyObject *costs = PyBytes_FromStringAndSize(NULL, width * FIELD_SHAPES * sizeof(uint32_t));
    uint32_t *words = costs ? (uint32_t *)PyBytes_AsString(costs) : NULL;
    if (words) WITHOUT_GIL(probe_fields(data.buf, width, rows, words));
    return done(&data, NULL, costs);
}

static PyObject *py_probe_shift(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer data;
    uint8_t width;
    int big_endian;
    if (!PyArg_ParseTuple(args, "y*bp", &data, &width, &big_endian)) return NULL;
    return done(&data, NULL,
                PyLong_FromLong(probe_shift(data.buf, size_of(&data), width, big_endian)));
}

static PyObject *py_probe_cells(PyObject *Py_UNUSED(module), PyObject *args) {
    const char *syntax;
    Py_ssize_t size;
    Py_buffer data;
    unsigned most;
    if (!PyArg_ParseTuple(args, "y#y*I", &syntax, &size, &data, &most)) return NULL;
    size_t count = MIN(most, size_of(&data)), each = CELL_FIGURES * sizeof(uint64_t);
    uint64_t *cells = allocate(count * each);
    Status status = cells ? probe_cells(reader_of(syntax, size), data.buf, size_of(&data), cells,
                                        &count)
                          : NO_MEMORY;
    if (status != OK) release(cells);
    return done(&data, NULL, status == OK ? bytes_from(cells, count * each) : fail(status));
}

static PyObject *py_probe_estimate(PyObject *Py_UNUSED(module), PyObject *args) {
    const uint64_t *column[4];
    Py_ssize_t size[4];
    unsigned long long unit;
    if (!PyArg_ParseTuple(args, "SSSSK", column, column + 1, column + 2, column + 3, &unit))
        return NULL;
    for (size_t index = 0; index < 4; index++) {
        PyBytes_AsStringAndSize((PyObject *)column[index], (char **)&column[index], &size[index]);
        if (size[index] != size[0]) return fail(BAD_DATA);
    }
    size_t rows = (size_t)size[0] / sizeof(uint64_t);
    return PyLong_FromUnsignedLongLong(
        probe_estimate(column[0], column[1], column[2], column[3], rows, unit));
}

static PyMethodDef trial_methods[] = {FUNCTION(focus), FUNCTION(cost), {0}};

bool bind_planner(PyObject *module) {
    static PyMethodDef functions[] = {
        FUNCTION(probe_chunks),
        FUNCTION(probe_distances),
        FUNCTION(probe_shift),
        FUNCTION(probe_fields),
        FUNCTION(probe_cells),
        FUNCTION(probe_marks),
        FUNCTION(probe_estimate),
        {0},
    };
    return PyModule_AddFunctions(module, functions) == 0 &&
           add_class(module, "_native.Trial", sizeof(Object), trial_new, object_free,
                     trial_methods);
}
