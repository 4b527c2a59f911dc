/* The search for copies, and their coded list, for Python. */
#include "binding/binding.h"
#include "planner/copies/search.h"

#include <errno.h>

#define INDEX_NAME "ehmmzip.index"

static void free_index(Index *index) {
    index_destroy(index);
    release(index);
}

static void free_capsule(PyObject *capsule) {
    free_index(PyCapsule_GetPointer(capsule, INDEX_NAME));
}

static PyObject *py_copy_index(PyObject *Py_UNUSED(module), PyObject *args) {
    unsigned long long span;
    unsigned most_bits;
    Py_buffer data;
    if (!PyArg_ParseTuple(args, "KIy*", &span, &most_bits, &data)) return NULL;
    Index *index = allocate(sizeof *index);
    PyObject *capsule = NULL;
    if (!index || index_create(index, span, MIN(MAX(most_bits, 6), 28)) != OK) {
        fail(NO_MEMORY);
    } else {
        PyThreadState *thread = PyEval_SaveThread();
        index_fill(index, data.buf, size_of(&data), signalled, &thread);
        PyEval_RestoreThread(thread);
        if (!PyErr_Occurred()) capsule = PyCapsule_New(index, INDEX_NAME, free_capsule);
    }
    if (index && !capsule) free_index(index);
    PyBuffer_Release(&data);
    return capsule;
}

/* Point the search at the window, which is a file's descriptor or a tuple of pages. */
static bool take_window(Search *search, PyObject *kept) {
    if (!PyTuple_Check(kept)) return (search->file = PyObject_AsFileDescriptor(kept)) >= 0;
    uint64_t held = MIN(search->offset, search->window);
    size_t count = (held + HISTORY_PAGE - 1) / HISTORY_PAGE;
    if (!(search->pages = allocate(count * sizeof *search->pages))) return fail(NO_MEMORY);
    for (size_t number = 0; number < count; number++) {
        PyObject *page = PyTuple_GetItem(kept, (Py_ssize_t)number);
        if (!page) return false;
        if (!PyByteArray_Check(page) ||
            (size_t)PyByteArray_Size(page) < MIN(held - number * HISTORY_PAGE, HISTORY_PAGE))
            return fail(BAD_CONFIG);
        search->pages[number] = (uint8_t *)PyByteArray_AsString(page);
    }
    return true;
}

static PyObject *run_search(Search *search, Index *index) {
    if (search->length > MAX_BLOCK || !search->long_enough) return fail(BAD_CONFIG);
    search->copies = allocate(most_copies(search->length) * sizeof *search->copies);
    search->worth = allocate(most_copies(search->length) * sizeof *search->worth);
    if (!search->copies || !search->worth) return fail(NO_MEMORY);
    PyThreadState *thread = PyEval_SaveThread();
    search->stopped = signalled;
    search->context = &thread;
    Status status = find_copies(search, index);
    PyEval_RestoreThread(thread);
    if (PyErr_Occurred()) return NULL;
    if (status != OK) return fail(status);
    if ((errno = search->error)) return PyErr_SetFromErrno(PyExc_OSError);
    return Py_BuildValue("y#y#", search->copies, (Py_ssize_t)(search->count * sizeof(Copy)),
                         search->worth, (Py_ssize_t)(search->count * sizeof(uint64_t)));
}

static PyObject *py_find_copies(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *own, *kept, *other, *result = NULL;
    Py_buffer block, dictionary;
    unsigned long long offset, window, primed;
    unsigned long_enough;
    if (!PyArg_ParseTuple(args, "Oy*KKOy*OKI", &own, &block, &offset, &window, &kept, &dictionary,
                          &other, &primed, &long_enough))
        return NULL;
    Search search = {
        .dictionary = dictionary.buf, .dictionary_size = size_of(&dictionary), .primed = primed,
        .window = window, .offset = offset, .block = block.buf, .length = size_of(&block),
        .long_enough = long_enough};
    Index *index = PyCapsule_GetPointer(own, INDEX_NAME);
    if (index && other != Py_None)
        search.dictionary_index = PyCapsule_GetPointer(other, INDEX_NAME);
    if (!PyErr_Occurred() && take_window(&search, kept)) result = run_search(&search, index);
    release(search.pages);
    release(search.copies);
    release(search.worth);
    PyBuffer_Release(&block);
    PyBuffer_Release(&dictionary);
    return result;
}

static PyObject *py_pack_copies(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer copies;
    unsigned long long start;
    if (!PyArg_ParseTuple(args, "y*K", &copies, &start)) return NULL;
    size_t count = size_of(&copies) / sizeof(Copy), size;
    WITHOUT_GIL(size = pack_copies(copies.buf, count, start, NULL));
    PyObject *result = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)size);
    uint8_t *list = result ? (uint8_t *)PyBytes_AsString(result) : NULL;
    if (list) WITHOUT_GIL(pack_copies(copies.buf, count, start, list));
    PyBuffer_Release(&copies);
    return result;
}

static PyObject *py_unpack_copies(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer list, copies;
    unsigned long long start, length;
    Status status;
    if (!PyArg_ParseTuple(args, "y*KKw*", &list, &start, &length, &copies)) return NULL;
    WITHOUT_GIL(status = unpack_copies(list.buf, size_of(&list), start, length, copies.buf,
                                       size_of(&copies) / sizeof(Copy)));
    PyBuffer_Release(&list);
    PyBuffer_Release(&copies);
    return none_or_fail(status);
}

bool bind_copies(PyObject *module) {
    static PyMethodDef functions[] = {
        FUNCTION(copy_index),
        FUNCTION(find_copies),
        FUNCTION(pack_copies),
        FUNCTION(unpack_copies),
        {0},
    };
    return PyModule_AddFunctions(module, functions) == 0 &&
           PyModule_AddIntConstant(module, "WINDOW_PAGE", HISTORY_PAGE) == 0;
}
