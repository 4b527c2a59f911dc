/* The kernel's classes for records, for driver.c: their real bindings over a stand-in for Python.
 *
 * A value on the wire is a tag, eight bytes of number or size, and then its bytes or items. */
#include "binding/binding.h"
#include "format/buffer.h"

#include <stdarg.h>
#include <stdlib.h>

#define MAX_TYPES 4

const char *raised;
PyTypeObject PyTuple_Type;
static PyTypeObject types[MAX_TYPES];
static size_t type_count;
static PyObject *newest;

static void *checked(void *pointer) {
    if (!pointer) exit(EXIT_FAILURE);
    return pointer;
}

PyObject *new_value(char tag, uint64_t number) {
    PyObject *value = checked(malloc(sizeof *value));
    *value = (PyObject){.tag = tag, .integer = number, .older = newest};
    return newest = value;
}

static void free_values(PyObject *value) {
    for (PyObject *older; value; value = older) {
        older = value->older;
        free(value->contents);
        free(value);
    }
}

PyObject *PyBytes_FromStringAndSize(const char *bytes, Py_ssize_t size) {
    PyObject *value = new_value('b', (uint64_t)size);
    value->contents = checked(calloc((size_t)size + 1, 1));
    if (bytes) memcpy(value->contents, bytes, (size_t)size);
    return value;
}

int PyList_Append(PyObject *list, PyObject *item) {
    list->contents = checked(realloc(list->contents, (list->size + 1) * sizeof item));
    PyTuple_GetItem(list, list->size++) = item;
    return 0;
}

int PyObject_GetBuffer(PyObject *object, Py_buffer *view, int Py_UNUSED(flags)) {
    *view = (Py_buffer){checked(object->contents), object, (Py_ssize_t)object->size};
    return 0;
}

PyObject *PyType_FromSpec(PyType_Spec *spec) {
    PyTypeObject *type = checked(type_count < MAX_TYPES ? &types[type_count++] : NULL);
    *type = (PyTypeObject){.name = strrchr(spec->name, '.') + 1, .size = (size_t)spec->size};
    for (PyType_Slot *each = spec->slots; each->slot; each++) {
        if (each->slot == Py_tp_new) type->create = each->value;
        if (each->slot == Py_tp_dealloc) type->destroy = each->value;
        if (each->slot == Py_tp_methods) type->methods = each->value;
    }
    return (PyObject *)type;
}

PyObject *PyType_GenericAlloc(PyTypeObject *type, Py_ssize_t Py_UNUSED(items)) {
    PyObject *object = checked(calloc(1, type->size));
    object->type = type;
    return object;
}

/* The installed kernel has taken the same arguments, so their types are not checked again. */
int parse_tuple(PyObject *tuple, const char *format, ...) {
    va_list targets;
    va_start(targets, format);
#define SET(type, value) *va_arg(targets, type *) = (type)(value)
    for (size_t index = 0; index < tuple->size; index++) {
        PyObject *item = PyTuple_GetItem(tuple, index);
        format += *format == '|';
        switch (*format++) {
        case 'b': SET(unsigned char, item->integer); break;
        case 'i': case 'I': SET(unsigned, item->integer); break;
        case 'p': SET(int, item->integer != 0); break;
        case 'n': SET(Py_ssize_t, item->integer); break;
        case 'K': case 'L': SET(unsigned long long, item->integer); break;
        case 'd': SET(double, item->tag == 'r' ? item->real : (int64_t)item->integer); break;
        case 's': SET(char *, item->contents); break;
        case 'O':
            if (*format == '!') format++, (void)va_arg(targets, PyTypeObject *);
            SET(PyObject *, item);
            break;
        case 'y': case 'w':
            if (*format++ == '*') PyObject_GetBuffer(item, va_arg(targets, Py_buffer *), 0);
            else SET(char *, item->contents), SET(Py_ssize_t, item->size);
            break;
        default: exit(EXIT_FAILURE);
        }
    }
    va_end(targets);
    return true;
}

static PyObject *build_tuple(const char **format, va_list *values) {
    PyObject *tuple = new_value('t', 0), *item;
    for (char code; **format && (code = *(*format)++) != ')'; PyList_Append(tuple, item)) {
        switch (code) {
        case '(': item = build_tuple(format, values); break;
        case 'N': item = checked(va_arg(*values, PyObject *)); break;
        case 'i': item = new_value('i', (uint64_t)va_arg(*values, int)); break;
        case 'I': item = new_value('i', va_arg(*values, unsigned)); break;
        case 'n': item = new_value('i', (uint64_t)va_arg(*values, Py_ssize_t)); break;
        case 'L': item = new_value('i', (uint64_t)va_arg(*values, long long)); break;
        case 'K': item = new_value('u', va_arg(*values, unsigned long long)); break;
        case 'd': (item = new_value('r', 0))->real = va_arg(*values, double); break;
        case 'y': {
            const char *bytes = va_arg(*values, const char *);
            item = PyBytes_FromStringAndSize(bytes, va_arg(*values, Py_ssize_t));
            ++*format;
            break;
        }
        default: exit(EXIT_FAILURE);
        }
    }
    return tuple;
}

PyObject *build_value(const char *format, ...) {
    va_list values;
    va_start(values, format);
    PyObject *tuple = build_tuple(&format, &values);
    va_end(values);
    return tuple->size == 1 ? PyTuple_GetItem(tuple, 0) : tuple;
}

INLINE bool has_bytes(char tag) { return tag == 'b' || tag == 'w'; }
INLINE bool has_items(char tag) { return tag == 't' || tag == 'l'; }

static PyObject *receive_value(const uint8_t **wire) {
    char tag = (char)**wire;
    uint64_t number = load_u64(*wire + 1);
    *wire += 9;
    PyObject *value = has_bytes(tag) ? PyBytes_FromStringAndSize((char *)*wire, (Py_ssize_t)number)
                                     : new_value(tag, has_items(tag) ? 0 : number);
    value->tag = tag;
    *wire += has_bytes(tag) ? number : 0;
    while (has_items(tag) && value->size < number) PyList_Append(value, receive_value(wire));
    return value;
}

static void send_bytes(Buffer *wire, const void *bytes, size_t size) {
    wire->bytes = checked(realloc(wire->bytes, wire->size + size + 1));
    memcpy(wire->bytes + wire->size, bytes, size);
    wire->size += size;
}

static void send_value(Buffer *wire, const PyObject *value) {
    send_bytes(wire, &value->tag, 1);
    send_bytes(wire, &value->integer, 8);
    if (has_bytes(value->tag)) send_bytes(wire, value->contents, value->size);
    for (size_t index = 0; has_items(value->tag) && index < value->size; index++)
        send_value(wire, PyTuple_GetItem(value, index));
}

/* An instance is known by its address. It keeps its arguments, which it may point into. */
static PyObject *construct(const char *name, PyObject *arguments) {
    if (!type_count) bind_table(NULL), bind_split(NULL), bind_softmax(NULL);
    PyTypeObject *type = types;
    while (strcmp(checked((char *)type->name), name)) type++;
    PyObject *object = type->create(type, arguments, NULL);
    if (!object) return NULL;
    object->older = newest;
    newest = NULL;
    return new_value('u', (uintptr_t)object);
}

static PyObject *call(PyObject *object, const char *name, PyObject *arguments) {
    if (!strcmp(name, "__del__")) {
        PyObject *kept = object->older;
        object->type->destroy(object);
        free_values(kept);
        return Py_None;
    }
    if (!strcmp(name, "__buffer__")) { /* the constructor's writable argument, as it is by now */
        PyObject *kept = object->older;
        while (kept->tag != 'w') kept = checked(kept->older);
        return kept;
    }
    const PyMethodDef *method = object->type->methods;
    while (strcmp(checked((char *)method->name), name)) method++;
    return method->function(object, arguments);
}

/* Call a method of the object at `address`, or at 0 the class of that name. The reply, which the
 * caller frees, has the error's message or None, the result, and each writable argument. */
uint8_t *call_class(uint64_t address, const char *name, const uint8_t *wire, size_t *size) {
    raised = NULL;
    PyObject *arguments = receive_value(&wire);
    PyObject *result = address ? call((PyObject *)(uintptr_t)address, name, arguments)
                               : construct(name, arguments);
    Buffer reply = {0};
    send_value(&reply, result ? Py_None : PyBytes_FromString(raised));
    send_value(&reply, result ? result : Py_None);
    for (size_t index = 0; index < arguments->size; index++)
        if (PyTuple_GetItem(arguments, index)->tag == 'w')
            send_value(&reply, PyTuple_GetItem(arguments, index));
    free_values(newest);
    newest = NULL;
    *size = reply.size;
    return reply.bytes;
}
