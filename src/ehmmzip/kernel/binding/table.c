/* A table of columns as a Python class: building it, and coding its values. */
#include "binding/table.h"
#include "planner/records/owners.h"

#include <stdlib.h>

#define MAX_TEXTS 255

const ValueBackend *value_backend;

static void object_free(TableObject *self) {
    PyTypeObject *type = Py_TYPE((PyObject *)self);
    sample_destroy(&self->sample);
    value_coder_destroy(self->coder);
    table_destroy(&self->table);
    PyBuffer_Release(&self->words);
    PyObject_Free(self);
    Py_DECREF(type);
}

static PyObject *object_new(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords)) {
    TableObject *self = (TableObject *)PyType_GenericAlloc(type, 0);
    Py_ssize_t length, records;
    unsigned long long rounds = UINT64_MAX;
    if (!self || !PyArg_ParseTuple(args, "nn|y*K", &length, &records, &self->words, &rounds))
        return created(self, false, OK);
    self->rounds = rounds;
    self->sample.table = &self->table;
    if (self->words.len % 4) return created(self, true, BAD_DATA);
    return created(self, true, table_create(&self->table, (size_t)length, (size_t)records));
}

static PyObject *py_add(TableObject *self, PyObject *args) {
    Py_ssize_t parent, slot;
    unsigned char kind;
    unsigned long long most, one, other;
    Py_buffer view;
    if (!PyArg_ParseTuple(args, "bnnKKKy*", &kind, &parent, &slot, &most, &one, &other, &view))
        return NULL;
    Column shape = {.kind = (ColumnKind)kind, .most = most, .origin = one, .unit = other,
                    .text = (size_t)MIN(one, MAX_TEXTS), .terminator = (uint8_t)other};
    Reader text = reader_of(view.buf, view.len);
    Status status;
    WITHOUT_GIL(status = table_add(&self->table, (size_t)parent, (size_t)slot, &shape, &text));
    if (status != OK) return done(&view, NULL, fail(status));
    Column *column = self->table.columns[self->table.count - 1];
    if (kind != STRINGS && !most) status = table_fill(&self->table, column);
    Py_ssize_t count = (Py_ssize_t)column->count, used = view.len - (Py_ssize_t)text.left;
    return done(&view, NULL, status == OK ? Py_BuildValue("nn", count, used) : fail(status));
}

static Status fill(Table *table, Column *column, const void *values) {
    memcpy(column->values, values, column->count * column->width);
    for (size_t index = 0; index < column->count; index++)
        if (value_at(column, index) > column->most) return BAD_CONFIG;
    return table_fill(table, column);
}

static PyObject *py_fill(TableObject *self, PyObject *args) {
    Py_buffer values;
    if (!PyArg_ParseTuple(args, "y*", &values)) return NULL;
    Column *column = self->table.count ? self->table.columns[self->table.count - 1] : NULL;
    Status status = BAD_CONFIG;
    if (column && column->width && !column->filled &&
        size_of(&values) == column->count * column->width)
        WITHOUT_GIL(status = fill(&self->table, column, values.buf));
    return done(&values, NULL, none_or_fail(status));
}

static PyObject *py_drop(TableObject *self, PyObject *args) {
    Py_ssize_t count;
    if (!PyArg_ParseTuple(args, "n", &count)) return NULL;
    self->left = self->sample.slices = 0;
    table_drop(&self->table, (size_t)count);
    return none_or_fail(OK);
}

static PyObject *py_begin(TableObject *self, PyObject *args) {
    const uint8_t *plan, *model;
    Py_ssize_t column, plan_size, model_size;
    if (!PyArg_ParseTuple(args, "ny#y#", &column, &plan, &plan_size, &model, &model_size))
        return NULL;
    Reader words = reader_of(self->words.buf, self->words.len), reader = reader_of(plan, plan_size);
    if (!self->coder && !(self->coder = value_coder_create(self->words.obj ? &words : NULL)))
        return fail(NO_MEMORY);
    self->left = 0;
    Status status = read_value_plan(&self->coder->plan, &self->table, (size_t)column, &reader);
    if (status == OK && self->coder->plan.column->filled == (self->words.obj != NULL))
        status = BAD_CONFIG;
    if (status == OK) status = value_coder_begin(self->coder, reader_of(model, model_size));
    if (status == OK) self->left = self->coder->plan.column->count;
    return none_or_fail(status);
}

static Status advance(TableObject *self, size_t count) {
    Column *column = self->coder->plan.column;
    self->coder->rounds = 0;
    self->coder->model_steps = self->rounds;
    Status status = value_coder_run(self->coder, value_backend, column->count - self->left, count);
    if (status == OK && self->coder->rounds > self->rounds) status = BAD_DATA;
    if (status == OK) self->rounds -= self->coder->rounds;
    self->left = status == OK ? self->left - count : 0;
    return status != OK || self->left || column->filled ? status : table_fill(&self->table, column);
}

static PyObject *py_advance(TableObject *self, PyObject *args) {
    Py_ssize_t count;
    Py_buffer trace = {0};
    if (!PyArg_ParseTuple(args, "n|w*", &count, &trace)) return NULL;
    Status status = BAD_CONFIG;
    if (count > 0 && (size_t)count <= self->left && (uintptr_t)trace.buf % 4 == 0 &&
        (!trace.obj || size_of(&trace) / (MOST_ROUNDS_A_VALUE * sizeof(Round)) >= (size_t)count)) {
        self->coder->trace = trace.buf;
        WITHOUT_GIL(status = advance(self, (size_t)count));
    }
    return done(&trace, NULL,
                status == OK ? PyLong_FromUnsignedLongLong(self->coder->rounds) : fail(status));
}

/* Returns the words that were written. The coders' tables make way for the join's output. */
static PyObject *py_finish(TableObject *self, PyObject *Py_UNUSED(args)) {
    ValueCoder *coder = self->coder;
    if (self->left) return fail(BAD_CONFIG);
    if (size_of(&self->words) / 4 > (coder ? coder->decoder.used : 0)) return fail(BAD_DATA);
    Py_ssize_t size = 0;
    if (coder && coder->words) { /* not decoding: the encoder's */
        encoder_finish(&coder->encoder);
        size = 4 * (coder->encoder.next - coder->words);
    }
    PyObject *words = PyBytes_FromStringAndSize(size ? (char *)coder->words : "", size);
    value_coder_destroy(coder);
    sample_destroy(&self->sample);
    self->sample = (Sample){.table = &self->table};
    self->coder = NULL;
    return words;
}

static PyObject *py_join(TableObject *self, PyObject *args) {
    PyObject *given;
    Py_buffer output, views[MAX_TEXTS];
    if (!PyArg_ParseTuple(args, "O!w*", &PyTuple_Type, &given, &output)) return NULL;
    size_t count = (size_t)PyTuple_Size(given), taken = 0;
    Reader texts[MAX_TEXTS];
    for (; taken < MIN(count, MAX_TEXTS); taken++) {
        if (PyObject_GetBuffer(PyTuple_GetItem(given, (Py_ssize_t)taken), &views[taken], 0)) break;
        texts[taken] = reader_of(views[taken].buf, views[taken].len);
    }
    Status status = BAD_CONFIG;
    if (taken == count && size_of(&output) >= self->table.length + JOIN_SLACK)
        WITHOUT_GIL(status = table_join(&self->table, texts, count, output.buf));
    while (taken) PyBuffer_Release(&views[--taken]);
    return done(&output, NULL, PyErr_Occurred() ? NULL : none_or_fail(status));
}

static PyObject *py_owners(TableObject *self, PyObject *args) {
    Py_ssize_t number, size;
    const uint8_t *strings;
    if (!PyArg_ParseTuple(args, "ny#", &number, &strings, &size)) return NULL;
    PyObject *owners = PyBytes_FromStringAndSize(NULL, 2 * size);
    if (!owners) return NULL;
    Status status = string_owners(&self->table, (size_t)number, reader_of(strings, size),
                                  (void *)PyBytes_AsString(owners));
    if (status == OK) return owners;
    Py_DECREF(owners);
    return fail(status);
}

bool bind_table(PyObject *module) {
    static PyMethodDef methods[] = {
        FUNCTION(add),    FUNCTION(fill),    FUNCTION(drop),
        FUNCTION(begin),  FUNCTION(advance), METHOD("finish", py_finish, METH_NOARGS),
        FUNCTION(join),   FUNCTION(sample),  FUNCTION(trial),
        FUNCTION(fit),    FUNCTION(screen),  FUNCTION(recall),
        FUNCTION(lag),    FUNCTION(regress), FUNCTION(owners),
        {0}};
    value_backend = &portable_values;
#ifdef __x86_64__
    if (uses_avx2()) value_backend = &avx2_values;
#endif
    return add_class(module, "ehmmzip.kernel._native.Table", sizeof(TableObject), object_new,
                     object_free, methods);
}
