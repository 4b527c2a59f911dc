/* What the bindings share. Each file here binds one part of the kernel. */
#pragma once

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "format/common.h"

/* One wheel serves every Python from 3.11, whichever built it. Newer headers break that in two
 * ways. From 3.12 these macros return an object without a reference to it: use Py_NewRef. */
#undef Py_RETURN_NONE
#undef Py_RETURN_TRUE
#undef Py_RETURN_FALSE
#undef Py_RETURN_NOTIMPLEMENTED
#undef Py_RETURN_RICHCOMPARE
#pragma GCC poison Py_RETURN_NONE Py_RETURN_TRUE Py_RETURN_FALSE Py_RETURN_NOTIMPLEMENTED
#pragma GCC poison Py_RETURN_RICHCOMPARE

/* From 3.13 they ignore PY_SSIZE_T_CLEAN, without which older Pythons refuse formats such as y#. */
#ifndef PyArg_ParseTuple
PyAPI_FUNC(int) _PyArg_ParseTuple_SizeT(PyObject *, const char *, ...);
PyAPI_FUNC(PyObject *) _Py_BuildValue_SizeT(const char *, ...);
#define PyArg_ParseTuple _PyArg_ParseTuple_SizeT
#define Py_BuildValue _Py_BuildValue_SizeT
#endif

#define WITHOUT_GIL(statement) \
    do { Py_BEGIN_ALLOW_THREADS statement; Py_END_ALLOW_THREADS } while (0)

static inline PyObject *fail(Status status) {
    if (status == NO_MEMORY) return PyErr_NoMemory();
    PyErr_SetString(PyExc_ValueError, status == BAD_CONFIG ? "malformed config" : "malformed data");
    return NULL;
}

INLINE PyObject *none_or_fail(Status status) {
    return status == OK ? Py_NewRef(Py_None) : fail(status);
}

INLINE size_t size_of(const Py_buffer *view) { return (size_t)view->len; }

INLINE Reader reader_of(const void *bytes, Py_ssize_t size) {
    return (Reader){bytes, (size_t)size, false};
}

/* Release the one or two blocks that a function was given, and pass its result on. */
INLINE PyObject *done(Py_buffer *first, Py_buffer *second, PyObject *result) {
    PyBuffer_Release(first);
    if (second) PyBuffer_Release(second);
    return result;
}

/* A new object, or NULL if its arguments were not `parsed` or its `status` is a failure. */
INLINE PyObject *created(void *self, bool parsed, Status status) {
    if (parsed && status == OK) return self;
    Py_XDECREF((PyObject *)self);
    return parsed ? fail(status) : NULL;
}

#define METHOD(name, function, flags) {name, (PyCFunction)(void (*)(void))function, flags, NULL}
#define FUNCTION(name) METHOD(#name, py_##name, METH_VARARGS)

/* Returns the class, which the module owns, or NULL. */
static inline PyTypeObject *add_class(PyObject *module, const char *name, int size, newfunc create,
                                      void *destroy, PyMethodDef *methods) {
    PyType_Slot slots[] = {
        {Py_tp_new, create}, {Py_tp_dealloc, destroy}, {Py_tp_methods, methods}, {0}};
    PyType_Spec spec = {name, size, 0, Py_TPFLAGS_DEFAULT, slots};
    PyObject *type = PyType_FromSpec(&spec);
    bool added = type && PyModule_AddType(module, (PyTypeObject *)type) == 0;
    Py_XDECREF(type);
    return added ? (PyTypeObject *)type : NULL;
}

/* Long work runs without the GIL, and takes it now and then to answer signals. `context` points to
 * the thread's saved state. */
static inline bool signalled(void *context) {
    PyThreadState **thread = context;
    PyEval_RestoreThread(*thread);
    bool raised = PyErr_CheckSignals() < 0;
    *thread = PyEval_SaveThread();
    return raised;
}

/* Whether the loops for AVX2 are in use. It is known once `bind_coder` has run. */
bool uses_avx2(void);

/* Each adds its part to the module, or returns false with an exception set. */
bool bind_coder(PyObject *module);
bool bind_filters(PyObject *module);
bool bind_copies(PyObject *module);
bool bind_deflate(PyObject *module);
bool bind_scaled(PyObject *module);
bool bind_planner(PyObject *module);
bool bind_table(PyObject *module);
bool bind_softmax(PyObject *module);
bool bind_split(PyObject *module);
bool bind_hindsight(PyObject *module);
