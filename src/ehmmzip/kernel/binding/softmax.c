/* The coder of a text by softmax regression, as a Python class. */
#include "binding/binding.h"
#include "format/softmax/text_coder.h"

static TextLoop *loop = code_text_portable;

typedef struct {
    PyObject_HEAD
    TextCoder *coder; /* NULL once it has finished */
    Py_buffer text, words;
} Object;

static void object_free(Object *self) {
    PyTypeObject *type = Py_TYPE((PyObject *)self);
    text_coder_destroy(self->coder);
    PyBuffer_Release(&self->text);
    PyBuffer_Release(&self->words);
    PyObject_Free(self);
    Py_DECREF(type);
}

static PyObject *object_new(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords)) {
    Object *self = (Object *)PyType_GenericAlloc(type, 0);
    const uint8_t *config;
    Py_ssize_t size;
    if (!self || !PyArg_ParseTuple(args, "y#w*|y*", &config, &size, &self->text, &self->words))
        return created(self, false, OK);
    if (self->text.len < PADDING) return created(self, true, BAD_CONFIG);
    Reader words = reader_of(self->words.buf, self->words.len);
    return created(self, true,
                   text_coder_create(&self->coder, reader_of(config, size), self->text.buf,
                                     size_of(&self->text) - PADDING,
                                     self->words.obj ? &words : NULL));
}

static PyObject *py_advance(Object *self, PyObject *args) {
    Py_ssize_t count;
    Py_buffer bits = {0};
    if (!PyArg_ParseTuple(args, "n|w*", &count, &bits)) return NULL;
    Status status = BAD_CONFIG;
    if (self->coder && (uintptr_t)bits.buf % sizeof(double) == 0 &&
        (!bits.obj || size_of(&bits) / sizeof(double) == (size_t)count))
        WITHOUT_GIL(status = text_coder_run(self->coder, loop, (size_t)count, bits.buf));
    return done(&bits, NULL, none_or_fail(status));
}

static PyObject *py_finish(Object *self, PyObject *Py_UNUSED(args)) {
    TextCoder *coder = self->coder;
    if (!coder || coder->decoder.used < coder->decoder.count) return fail(BAD_DATA);
    if (coder->words) encoder_finish(&coder->encoder); /* not decoding: the encoder's */
    Py_ssize_t count = coder->words ? coder->encoder.next - coder->words : 0;
    PyObject *words = PyBytes_FromStringAndSize((char *)coder->words, 4 * count);
    text_coder_destroy(coder);
    self->coder = NULL;
    return words;
}

bool bind_softmax(PyObject *module) {
    static PyMethodDef methods[] = {
        FUNCTION(advance), METHOD("finish", py_finish, METH_NOARGS), {0}};
#ifdef __x86_64__
    if (uses_avx2()) loop = code_text_avx2;
#endif
    return PyModule_AddIntConstant(module, "SOFTMAX_PADDING", PADDING) == 0 &&
           add_class(module, "ehmmzip.kernel._native.Softmax", sizeof(Object), object_new,
                     object_free, methods);
}
