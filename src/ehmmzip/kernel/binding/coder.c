/* The switcher, the pools and the coder as Python classes. */
#include "binding/binding.h"
#include "format/coder/coder.h"

#include <stdlib.h>

static const Backend *backend;
static PyTypeObject *primed_type;

/* A writable array of exactly `count` doubles; None gives an empty view. */
static bool get_doubles(PyObject *object, Py_buffer *view, size_t count) {
    if (object == Py_None) return true;
    if (PyObject_GetBuffer(object, view, PyBUF_WRITABLE) < 0) return false;
    if (size_of(view) == count * sizeof(double)) return true;
    PyErr_SetString(PyExc_ValueError, "an array has the wrong size");
    return false;
}

/* ---- One struct serves all the classes; each uses a part of it. ---- */

typedef struct {
    PyObject_HEAD
    Coder coder;
    Py_buffer data, words;
    uint8_t *history; /* a Predictor's own bytes */
    bool predicted, finished;
} Object;

static void object_free(Object *self) {
    PyTypeObject *type = Py_TYPE((PyObject *)self);
    if (!self->coder.chains) release(self->coder.switcher);
    coder_destroy(&self->coder);
    release(self->history);
    PyBuffer_Release(&self->data);
    PyBuffer_Release(&self->words);
    PyObject_Free(self);
    Py_DECREF(type);
}

static PyObject *switcher_new(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords)) {
    Object *self = (Object *)PyType_GenericAlloc(type, 0);
    const uint8_t *config;
    Py_ssize_t size;
    if (!self || !PyArg_ParseTuple(args, "y#", &config, &size)) return created(self, false, OK);
    return created(self, true, switcher_create(&self->coder.switcher, config, (size_t)size));
}

static bool are_likelihoods(const double *values, size_t count) {
    bool valid = true;
    for (size_t index = 0; index < count; index++)
        valid &= (values[index] >= 0) & (values[index] <= DBL_MAX);
    return valid;
}

static PyObject *switcher_run(Object *self, PyObject *args) {
    Py_buffer rows, bits = {0}, weights = {0};
    PyObject *bits_object, *weights_object, *result = NULL;
    if (!PyArg_ParseTuple(args, "y*OO", &rows, &bits_object, &weights_object)) return NULL;
    Switcher *switcher = self->coder.switcher;
    size_t cells = size_of(&rows) / sizeof(double), count = cells / switcher->experts;
    if (get_doubles(bits_object, &bits, count) && get_doubles(weights_object, &weights, cells)) {
        Status status = BAD_DATA;
        if (bits.obj && count * switcher->experts * sizeof(double) == size_of(&rows) &&
            are_likelihoods(rows.buf, cells))
            WITHOUT_GIL(status = backend->run(switcher, rows.buf, count, bits.buf, weights.buf)
                                     ? OK
                                     : NO_MEMORY);
        result = none_or_fail(status);
    }
    PyBuffer_Release(&rows);
    PyBuffer_Release(&bits);
    PyBuffer_Release(&weights);
    return result;
}

static PyObject *predictor_new(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords)) {
    Object *self = (Object *)PyType_GenericAlloc(type, 0);
    const uint8_t *config;
    Py_ssize_t size, length;
    if (!self || !PyArg_ParseTuple(args, "y#n", &config, &size, &length))
        return created(self, false, OK);
    Status status = coder_configure(backend, &self->coder, reader_of(config, size), (size_t)length);
    if (status == OK && !(self->history = allocate((size_t)length))) status = NO_MEMORY;
    return created(self, true, status);
}

static PyObject *predictor_forecast(Object *self, PyObject *Py_UNUSED(args)) {
    const Coder *coder = &self->coder;
    Forecast next =
        coder->backend->forecast ? coder->backend->forecast(coder->pool) : (Forecast){0, -1};
    return Py_BuildValue("Ii", next.chain, next.sleeps_through);
}

static PyObject *predictor_predict(Object *self, PyObject *Py_UNUSED(args)) {
    double probabilities[MAX_POOL_EXPERTS];
    size_t experts = self->coder.info.experts;
    self->coder.backend->predict(self->coder.pool, probabilities);
    self->predicted = true;
    PyObject *result = PyTuple_New((Py_ssize_t)experts);
    for (size_t expert = 0; result && expert < experts; expert++) {
        PyObject *value = PyFloat_FromDouble(probabilities[expert]);
        if (!value || PyTuple_SetItem(result, (Py_ssize_t)expert, value) < 0) Py_CLEAR(result);
    }
    return result;
}

static PyObject *predictor_decision(Object *self, PyObject *args) {
    uint8_t byte;
    if (!PyArg_ParseTuple(args, "b", &byte)) return NULL;
    return PyLong_FromLong(self->coder.backend->decision(self->coder.pool, byte));
}

static PyObject *predictor_update(Object *self, PyObject *args) {
    int bit;
    Coder *coder = &self->coder;
    if (!PyArg_ParseTuple(args, "p", &bit)) return NULL;
    if (!self->predicted || coder->position == coder->length) return fail(BAD_DATA);
    self->predicted = false;
    bool complete =
        coder->backend->update(coder->pool, (uint32_t)bit, self->history, coder->position);
    return PyLong_FromLong(complete ? self->history[coder->position++] : -1);
}

static PyObject *primed_new(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords)) {
    Object *self = (Object *)PyType_GenericAlloc(type, 0);
    const uint8_t *config, *primer;
    Py_ssize_t size, primer_size, length;
    if (!self || !PyArg_ParseTuple(args, "y#y#n", &config, &size, &primer, &primer_size, &length))
        return created(self, false, OK);
    Status status = coder_configure(backend, &self->coder, reader_of(config, size), (size_t)length);
    if (status == OK && self->coder.info.primer != (size_t)primer_size) status = BAD_DATA;
    if (status == OK) WITHOUT_GIL(status = coder_prime(&self->coder, primer));
    return created(self, true, status);
}

static Status start_coder(Object *self, const Coder *primed, Reader pool, Reader switching,
                          const Reader *words) {
    uint8_t *data = self->data.buf;
    size_t length = size_of(&self->data);
    if (!primed) return coder_create(backend, &self->coder, pool, switching, data, length, words);
    Status status = coder_copy(&self->coder, primed, length);
    return status == OK ? coder_start(&self->coder, switching, data, words) : status;
}

static PyObject *coder_new(PyTypeObject *type, PyObject *args, bool encoding) {
    Object *self = (Object *)PyType_GenericAlloc(type, 0);
    PyObject *pool;
    char *config = NULL, *switching;
    Py_ssize_t plan_size = 0, switching_size;
    if (!self ||
        !PyArg_ParseTuple(args, encoding ? "Oy#y*" : "Oy#y*w*", &pool, &switching, &switching_size,
                          encoding ? &self->data : &self->words, &self->data))
        return created(self, false, OK);
    const Coder *primed = Py_TYPE(pool) == primed_type ? &((Object *)pool)->coder : NULL;
    if (!primed && PyBytes_AsStringAndSize(pool, &config, &plan_size) < 0)
        return created(self, false, OK);
    Reader words = reader_of(self->words.buf, self->words.len);
    Status status;
    WITHOUT_GIL(status = start_coder(self, primed, reader_of(config, plan_size),
                                     reader_of(switching, switching_size),
                                     encoding ? NULL : &words));
    return created(self, true, status);
}

static PyObject *encoder_new(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords)) {
    return coder_new(type, args, true);
}

static PyObject *decoder_new(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords)) {
    return coder_new(type, args, false);
}

static PyObject *encoder_advance(Object *self, PyObject *args) {
    Py_ssize_t count;
    Py_buffer rows = {0}, bits = {0};
    PyObject *rows_object, *bits_object, *chains = NULL;
    if (!PyArg_ParseTuple(args, "nOO", &count, &rows_object, &bits_object)) return NULL;
    if (self->finished || (rows_object == Py_None) != (bits_object == Py_None))
        return fail(BAD_DATA);
    if (get_doubles(rows_object, &rows, (size_t)count * self->coder.switcher->experts) &&
        get_doubles(bits_object, &bits, (size_t)count) &&
        (chains = PyBytes_FromStringAndSize(NULL, bits.obj ? count : 0))) {
        Trace trace = {rows.buf, bits.buf, (uint8_t *)PyBytes_AsString(chains)};
        memset(trace.chains, 0, (size_t)PyBytes_Size(chains));
        Status status;
        WITHOUT_GIL(status = coder_encode(&self->coder, (size_t)count, trace));
        if (status != OK) Py_DECREF(chains), chains = fail(status);
    }
    return done(&rows, &bits, chains);
}

/* The tables go first, so that they and the copy of the words are never held together. */
static PyObject *encoder_seal(Object *self, PyObject *Py_UNUSED(args)) {
    if (self->finished) return fail(BAD_DATA);
    self->finished = true;
    self->coder.backend->destroy(self->coder.pool);
    self->coder.pool = NULL;
    return PyBytes_FromStringAndSize((char *)self->coder.words,
                                     (Py_ssize_t)coder_finish(&self->coder));
}

static PyObject *decoder_advance(Object *self, PyObject *args) {
    Py_ssize_t count;
    Status status;
    if (!PyArg_ParseTuple(args, "n", &count)) return NULL;
    WITHOUT_GIL(status = coder_decode(&self->coder, (size_t)count));
    return none_or_fail(status);
}

/* ---- The classes. ---- */

static PyMethodDef switcher_methods[] = {METHOD("run", switcher_run, METH_VARARGS), {0}};
static PyMethodDef predictor_methods[] = {METHOD("predict", predictor_predict, METH_NOARGS),
                                          METHOD("decision", predictor_decision, METH_VARARGS),
                                          METHOD("update", predictor_update, METH_VARARGS),
                                          METHOD("forecast", predictor_forecast, METH_NOARGS), {0}};
static PyMethodDef primed_methods[] = {{0}};
static PyMethodDef encoder_methods[] = {METHOD("advance", encoder_advance, METH_VARARGS),
                                        METHOD("finish", encoder_seal, METH_NOARGS), {0}};
static PyMethodDef decoder_methods[] = {METHOD("advance", decoder_advance, METH_VARARGS), {0}};

#define CLASS(name, prefix) \
    add_class(module, "_native." name, sizeof(Object), prefix##_new, object_free, prefix##_methods)

#ifdef NDEBUG
#define ASSERTIONS Py_False
#else
#define ASSERTIONS Py_True
#endif

bool uses_avx2(void) { return !strcmp(backend->name, "avx2"); }

bool bind_coder(PyObject *module) {
    /* A backend that this CPU lacks is no error: they all give the same bytes. */
    if (!(backend = find_backend(getenv("EHMMZIP_VECTORS")))) backend = find_backend(NULL);
    return CLASS("Switcher", switcher) && CLASS("Predictor", predictor) &&
           CLASS("Encoder", encoder) && CLASS("Decoder", decoder) &&
           (primed_type = CLASS("Primed", primed)) &&
           PyModule_AddObjectRef(module, "ASSERTIONS", ASSERTIONS) == 0 &&
           PyModule_AddStringConstant(module, "VECTORS", backend->name) == 0;
}
