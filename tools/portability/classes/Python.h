/* As much of Python's C API as `Table`, `Split` and `Softmax` use. classes.c implements it.
 *
 * With it the driver runs their own bindings, so a new method needs nothing here. Nothing is
 * counted: a value lasts for one request, or as long as the object that it was given to. */
#pragma once

#include <stddef.h>
#include <stdint.h>

typedef ptrdiff_t Py_ssize_t;
typedef struct PyObject PyObject;
typedef struct PyThreadState PyThreadState;
typedef PyObject *(*PyCFunction)(PyObject *, PyObject *);

typedef struct {
    const char *name;
    PyCFunction function;
    int flags;
    const char *doc;
} PyMethodDef;

typedef struct PyTypeObject PyTypeObject;
typedef PyObject *(*newfunc)(PyTypeObject *, PyObject *, PyObject *);

struct PyTypeObject {
    const char *name;
    size_t size;
    newfunc create;
    void (*destroy)(PyObject *);
    PyMethodDef *methods;
};

/* The tags are those on the wire: None, signed, unsigned, real, bytes, writable, tuple, list. */
struct PyObject {
    char tag; /* one of "niurbwtl" */
    union {
        uint64_t integer;
        double real;
        size_t size; /* in bytes or items */
    };
    void *contents;
    PyObject *older;    /* the value that was made before it */
    PyTypeObject *type; /* of an instance, whose `older` are its constructor's values */
};

typedef struct {
    void *buf;
    PyObject *obj;
    Py_ssize_t len;
} Py_buffer;

typedef struct {
    int slot;
    void *value;
} PyType_Slot;

typedef struct {
    const char *name;
    int size, item_size, flags;
    PyType_Slot *slots;
} PyType_Spec;

enum { Py_tp_new = 1, Py_tp_dealloc, Py_tp_methods };
enum { METH_VARARGS, METH_NOARGS, Py_TPFLAGS_DEFAULT };

#define PyObject_HEAD PyObject head;
#define Py_UNUSED(name) name __attribute__((unused))
#define Py_TYPE(object) (object)->type
#define Py_NewRef(object) (object)
#define Py_DECREF(object) (void)(object)
#define Py_XDECREF(object) (void)(object)
#define Py_CLEAR(object) ((object) = NULL)
#define Py_None new_value('n', 0)
#define Py_BEGIN_ALLOW_THREADS {
#define Py_END_ALLOW_THREADS }
#define PyEval_SaveThread() NULL
#define PyEval_RestoreThread(thread) (void)(thread)
#define PyErr_CheckSignals() 0
#define PyErr_SetString(type, message) (raised = (message))
#define PyErr_NoMemory() (raised = "out of memory", NULL)
#define PyErr_Occurred() raised
#define PyArg_ParseTuple parse_tuple
#define Py_BuildValue build_value
#define PyBuffer_Release(view) (void)(view)
#define PyLong_FromSize_t(value) new_value('i', value)
#define PyLong_FromUnsignedLongLong(value) new_value('i', value)
#define PyBytes_FromString(text) PyBytes_FromStringAndSize(text, (Py_ssize_t)strlen(text))
#define PyBytes_AsString(object) (object)->contents
#define PyList_New(none) new_value('l', 0)
#define PyTuple_Size(tuple) (Py_ssize_t)(tuple)->size
#define PyTuple_GetItem(tuple, index) ((PyObject **)(tuple)->contents)[index]
#define PyObject_Free free
#define PyModule_AddIntConstant(module, name, value) 0
#define PyModule_AddType(module, type) ((void)(module), 0)

extern const char *raised;
extern PyTypeObject PyTuple_Type;

PyObject *new_value(char tag, uint64_t number);
int parse_tuple(PyObject *tuple, const char *format, ...);
PyObject *build_value(const char *format, ...);
PyObject *PyBytes_FromStringAndSize(const char *bytes, Py_ssize_t size);
int PyList_Append(PyObject *list, PyObject *item);
int PyObject_GetBuffer(PyObject *object, Py_buffer *view, int flags);
PyObject *PyType_FromSpec(PyType_Spec *spec);
PyObject *PyType_GenericAlloc(PyTypeObject *type, Py_ssize_t items);
