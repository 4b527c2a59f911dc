/* The splitter as a Python class: text that a cutter has cut, and its fields as columns. */
#include "binding/binding.h"
#include "planner/records/cutters.h"
#include "planner/records/owners.h"

static const struct {
    const char *name;
    Cutter *cut;
} CUTTERS[] = {
    {"binary", cut_binary},   {"compound", cut_compound}, {"delimited", cut_delimited},
    {"fixed", cut_fixed},     {"json", cut_json},         {"jumble", cut_jumble},
    {"sql", cut_sql},         {"stanzas", cut_stanzas},   {"words", cut_words},
    {"xml", cut_xml},
};

typedef struct {
    PyObject_HEAD
    Py_buffer text;
    Split split;
} Object;

static void object_free(Object *self) {
    PyTypeObject *type = Py_TYPE((PyObject *)self);
    split_destroy(&self->split);
    PyBuffer_Release(&self->text);
    PyObject_Free(self);
    Py_DECREF(type);
}

static Status cut(Split *split, Cutter *cutter, Reader settings) {
    cutter(split, &settings);
    return split->status != OK ? split->status : read_exactly(&settings) ? split_finish(split)
                                                                         : BAD_CONFIG;
}

static PyObject *object_new(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords)) {
    Object *self = (Object *)PyType_GenericAlloc(type, 0);
    const char *name;
    const uint8_t *settings;
    Py_ssize_t size;
    if (!self || !PyArg_ParseTuple(args, "y*sy#", &self->text, &name, &settings, &size))
        return created(self, false, OK);
    self->split = (Split){.text = self->text.buf, .size = size_of(&self->text)};
    Status status = BAD_CONFIG;
    for (size_t index = 0; index < sizeof CUTTERS / sizeof *CUTTERS; index++)
        if (!strcmp(name, CUTTERS[index].name) && self->split.size <= MAX_BLOCK)
            WITHOUT_GIL(status = cut(&self->split, CUTTERS[index].cut, reader_of(settings, size)));
    return created(self, true, status);
}

/* The field of that number, or NULL with an exception set if it has no cells. */
static Field *field_of(Object *self, Py_ssize_t number) {
    Split *split = &self->split;
    if ((size_t)number < split->field_count && split->fields[number].cells.count)
        return &split->fields[number];
    fail(BAD_CONFIG);
    return NULL;
}

static bool append_new(PyObject *list, PyObject *item) {
    bool appended = item && PyList_Append(list, item) == 0;
    Py_XDECREF(item);
    return appended;
}

static PyObject *py_fields(Object *self, PyObject *Py_UNUSED(args)) {
    PyObject *list = PyList_New(0);
    for (size_t number = 0; list && number < self->split.field_count; number++) {
        const Field *field = &self->split.fields[number];
        Py_ssize_t bytes = 0;
        for (size_t entry = 0; entry < field->distinct.count; entry++)
            bytes += field->distinct.entries[entry].size;
        if (field->cells.count &&
            !append_new(list, Py_BuildValue("nnnn", (Py_ssize_t)number,
                                            (Py_ssize_t)field->cells.count,
                                            (Py_ssize_t)field->distinct.count, bytes)))
            Py_CLEAR(list);
    }
    return list;
}

static Py_ssize_t rank_of(const Split *split, uint32_t field) {
    return field == NO_ENTRY ? -1 : split->ranks[field];
}

static PyObject *py_outline(Object *self, PyObject *Py_UNUSED(args)) {
    const Split *split = &self->split;
    const Tree *tree = split->outline ? &split->outline->tree : &(Tree){0};
    PyObject *list = PyList_New(0);
    for (size_t number = 0; list && number < tree->steps.count; number++) {
        Entry step = tree->steps.entries[number];
        const Node *node = &tree->nodes[number];
        if (!append_new(list, Py_BuildValue("IIIy#Inn", parent_of(step), role_of(step),
                                            index_of(step), split->text + step.start,
                                            (Py_ssize_t)step.size,
                                            node->becomes == number ? node->uses : 0,
                                            rank_of(split, node->field),
                                            rank_of(split, node->label_field))))
            Py_CLEAR(list);
    }
    return list;
}

static PyObject *py_examples(Object *self, PyObject *args) {
    Py_ssize_t number, most;
    const Field *field;
    if (!PyArg_ParseTuple(args, "nn", &number, &most) || !(field = field_of(self, number)))
        return NULL;
    size_t count = MIN(field->distinct.count, (size_t)most);
    PyObject *list = PyList_New(0);
    for (uint64_t index = 0; list && index < count; index++) {
        Entry entry =
            field->distinct.entries[(2 * index + 1) * field->distinct.count / (2 * count)];
        const char *text = (const char *)self->split.text + entry.start;
        if (!append_new(list, PyBytes_FromStringAndSize(text, MIN(entry.size, 256))))
            Py_CLEAR(list);
    }
    return list;
}

static PyObject *bytes_of(const Series *series) {
    return PyBytes_FromStringAndSize(series->values, (Py_ssize_t)(series->count * series->width));
}

static PyObject *handed_over(Shredded *shredded, Status status) {
    PyObject *numbers = status == OK ? PyList_New(0) : fail(status), *result = NULL;
    for (int slot = 0; numbers && slot < 2 * MAX_NUMERALS; slot++) {
        const NumberColumn *column = &shredded->numbers[slot];
        if (column->series.count &&
            !append_new(numbers, Py_BuildValue("iKKKN", slot, (unsigned long long)column->most,
                                               (unsigned long long)column->origin,
                                               (unsigned long long)column->unit,
                                               bytes_of(&column->series))))
            Py_CLEAR(numbers);
    }
    if (numbers)
        result = Py_BuildValue("NnnNNI",
                               PyBytes_FromStringAndSize((char *)shredded->text.bytes,
                                                         (Py_ssize_t)shredded->text.size),
                               (Py_ssize_t)shredded->templates, (Py_ssize_t)shredded->values.count,
                               bytes_of(&shredded->values), numbers, shredded->controls);
    free_shredded(shredded);
    return result;
}

#define SHRED(call) \
    Shredded result = {0}; \
    Status status; \
    WITHOUT_GIL(status = call); \
    return handed_over(&result, status)

static PyObject *py_root(Object *self, PyObject *Py_UNUSED(args)) {
    SHRED(split_root(&self->split, &result));
}

static PyObject *py_dictionary(Object *self, PyObject *args) {
    Py_ssize_t number;
    int sorted;
    const Field *field;
    if (!PyArg_ParseTuple(args, "np", &number, &sorted) || !(field = field_of(self, number)))
        return NULL;
    SHRED(field_dictionary(&self->split, field, sorted, &result));
}

static PyObject *py_strings(Object *self, PyObject *args) {
    Py_ssize_t number;
    unsigned int rare;
    Field *field;
    if (!PyArg_ParseTuple(args, "nI", &number, &rare) || !(field = field_of(self, number)))
        return NULL;
    SHRED(field_strings(&self->split, field, rare, &result));
}

static PyObject *py_numbers(Object *self, PyObject *args) {
    Py_ssize_t number, size, most;
    const uint8_t *pattern;
    Notation notation;
    const Field *field;
    if (!PyArg_ParseTuple(args, "nnIIy#", &number, &most, &notation.style, &notation.flags,
                          &pattern, &size) ||
        !(field = field_of(self, number)))
        return NULL;
    notation.pattern = reader_of(pattern, size);
    notation.most_templates = (size_t)most;
    SHRED(field_numbers(&self->split, field, notation, &result));
}

static PyObject *py_binary(Object *self, PyObject *args) {
    Py_ssize_t number, scaling_size, fills_size;
    const uint8_t *scaling, *fills;
    unsigned int kind;
    const Field *field;
    if (!PyArg_ParseTuple(args, "ny#Iy#", &number, &scaling, &scaling_size, &kind, &fills,
                          &fills_size) ||
        !(field = field_of(self, number)))
        return NULL;
    SHRED(field_binary(&self->split, field, reader_of(scaling, scaling_size), kind,
                       reader_of(fills, fills_size), &result));
}

static PyObject *py_text(Object *self, PyObject *args) {
    const uint8_t *terminators;
    Py_ssize_t size;
    if (!PyArg_ParseTuple(args, "y#", &terminators, &size)) return NULL;
    if ((size_t)size < self->split.field_count) return fail(BAD_CONFIG);
    Buffer text = {0};
    WITHOUT_GIL(split_strings(&self->split, terminators, &text));
    PyObject *result = text.failed
                           ? fail(NO_MEMORY)
                           : PyBytes_FromStringAndSize((char *)text.bytes, (Py_ssize_t)text.size);
    free(text.bytes);
    return result;
}

static PyObject *py_owners(Object *self, PyObject *args) {
    int trailing;
    if (!PyArg_ParseTuple(args, "p", &trailing)) return NULL;
    const Split *split = &self->split;
    PyObject *owners = PyBytes_FromStringAndSize(NULL, 2 * (Py_ssize_t)split->size);
    PyObject *starts = PyBytes_FromStringAndSize(NULL, 4 * (Py_ssize_t)split->records.count);
    if (owners && starts)
        split_owners(split, trailing, (void *)PyBytes_AsString(owners),
                     (void *)PyBytes_AsString(starts));
    return Py_BuildValue("NN", owners, starts);
}

bool bind_split(PyObject *module) {
    static PyMethodDef methods[] = {
        METHOD("fields", py_fields, METH_NOARGS), METHOD("root", py_root, METH_NOARGS),
        METHOD("outline", py_outline, METH_NOARGS),
        FUNCTION(examples), FUNCTION(dictionary), FUNCTION(strings), FUNCTION(numbers),
        FUNCTION(binary), FUNCTION(text), FUNCTION(owners), {0}};
    return add_class(module, "ehmmzip.kernel._native.Split", sizeof(Object), object_new,
                     object_free, methods);
}
