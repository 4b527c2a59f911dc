/* Binds search.c to Python as ehmmzip.kernel._hindsight; _hindsight.pyi describes the calls. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "search.h"

/* Read `losses` as a table with one row for each item of `column`. */
static bool read_table(const Py_buffer *losses, const Py_buffer *column, size_t item_size,
                       Table *table) {
    size_t cells = (size_t)column->len / item_size, values = (size_t)losses->len / sizeof(double);
    if (!cells || !values || values % cells || values > INT32_MAX) {
        PyErr_SetString(PyExc_ValueError, "the arrays' shapes do not fit");
        return false;
    }
    *table = (Table){losses->buf, cells, values / cells};
    return true;
}

/* Release the buffers, and tell whether the search ran to its end. */
static bool finish(Py_buffer *losses, Py_buffer *column, bool done) {
    PyBuffer_Release(losses);
    PyBuffer_Release(column);
    if (!done && !PyErr_Occurred()) PyErr_NoMemory();
    return done;
}

static PyObject *priced_path(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer losses, path;
    double price;
    Table table;
    bool done = false;
    if (!PyArg_ParseTuple(arguments, "y*dw*", &losses, &price, &path)) return NULL;
    if (!(price >= 0)) {
        PyErr_SetString(PyExc_ValueError, "the price must not be negative");
    } else if (read_table(&losses, &path, sizeof(int32_t), &table)) {
        Py_BEGIN_ALLOW_THREADS
        done = best_priced_path(table, price, path.buf);
        Py_END_ALLOW_THREADS
    }
    return finish(&losses, &path, done) ? Py_NewRef(Py_None) : NULL;
}

static PyObject *limited_path(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer losses, path;
    int segments;
    Table table;
    bool done = false;
    if (!PyArg_ParseTuple(arguments, "y*iw*", &losses, &segments, &path)) return NULL;
    if (segments < 1) {
        PyErr_SetString(PyExc_ValueError, "a path has at least one segment");
    } else if (read_table(&losses, &path, sizeof(int32_t), &table)) {
        Py_BEGIN_ALLOW_THREADS
        done = best_limited_path(table, (size_t)segments, path.buf);
        Py_END_ALLOW_THREADS
    }
    return finish(&losses, &path, done) ? Py_NewRef(Py_None) : NULL;
}

static PyObject *worst_stretch(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer losses, bits;
    Table table;
    Stretch worst = {0};
    bool done = false;
    if (!PyArg_ParseTuple(arguments, "y*y*", &losses, &bits)) return NULL;
    if (read_table(&losses, &bits, sizeof(double), &table)) {
        Py_BEGIN_ALLOW_THREADS
        done = find_worst_stretch(table, bits.buf, &worst);
        Py_END_ALLOW_THREADS
    }
    if (!finish(&losses, &bits, done)) return NULL;
    return Py_BuildValue("nnnd", (Py_ssize_t)worst.start, (Py_ssize_t)worst.end,
                         (Py_ssize_t)worst.expert, worst.regret);
}

static PyMethodDef functions[] = {
    {"priced_path", priced_path, METH_VARARGS, NULL},
    {"limited_path", limited_path, METH_VARARGS, NULL},
    {"worst_stretch", worst_stretch, METH_VARARGS, NULL},
    {0},
};

static PyModuleDef definition = {
    PyModuleDef_HEAD_INIT,
    .m_name = "ehmmzip.kernel._hindsight",
    .m_methods = functions,
};

PyMODINIT_FUNC PyInit__hindsight(void) { return PyModuleDef_Init(&definition); }
