/* The searches in hindsight, and the forward algorithm on any network, for Python. */
#include "binding/binding.h"
#include "hindsight/percolate.h"
#include "hindsight/search.h"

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
static bool finish(Py_buffer *losses, Py_buffer *column, bool ran) {
    PyBuffer_Release(losses);
    PyBuffer_Release(column);
    if (!ran && !PyErr_Occurred()) PyErr_NoMemory();
    return ran;
}

static PyObject *py_priced_path(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer losses, path;
    double price;
    Table table;
    bool ran = false;
    if (!PyArg_ParseTuple(args, "y*dw*", &losses, &price, &path)) return NULL;
    if (!(price >= 0)) {
        PyErr_SetString(PyExc_ValueError, "the price must not be negative");
    } else if (read_table(&losses, &path, sizeof(int32_t), &table)) {
        WITHOUT_GIL(ran = best_priced_path(table, price, path.buf));
    }
    return finish(&losses, &path, ran) ? Py_NewRef(Py_None) : NULL;
}

static PyObject *py_limited_path(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer losses, path;
    int segments;
    Table table;
    bool ran = false;
    if (!PyArg_ParseTuple(args, "y*iw*", &losses, &segments, &path)) return NULL;
    if (segments < 1) {
        PyErr_SetString(PyExc_ValueError, "a path has at least one segment");
    } else if (read_table(&losses, &path, sizeof(int32_t), &table)) {
        WITHOUT_GIL(ran = best_limited_path(table, (size_t)segments, path.buf));
    }
    return finish(&losses, &path, ran) ? Py_NewRef(Py_None) : NULL;
}

static PyObject *py_worst_stretch(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer losses, bits;
    Table table;
    Stretch worst = {0};
    bool ran = false;
    if (!PyArg_ParseTuple(args, "y*y*", &losses, &bits)) return NULL;
    if (read_table(&losses, &bits, sizeof(double), &table)) {
        WITHOUT_GIL(ran = find_worst_stretch(table, bits.buf, &worst));
    }
    if (!finish(&losses, &bits, ran)) return NULL;
    return Py_BuildValue("nnnd", (Py_ssize_t)worst.start, (Py_ssize_t)worst.end,
                         (Py_ssize_t)worst.expert, worst.regret);
}

/* Whether every index of `layer` is in range. */
static bool is_sound(Layer layer, size_t experts) {
    bool sound = layer.sources <= layer.nodes && layer.nodes <= INT32_MAX;
    for (const Edge *edge = layer.edges; edge < layer.edges + layer.edge_count; edge++)
        sound &= (size_t)edge->from < layer.nodes && (size_t)edge->to < layer.nodes;
    for (const Target *end = layer.targets; end < layer.targets + layer.target_count; end++)
        sound &= (size_t)end->node < layer.nodes && (size_t)end->expert < experts;
    return sound;
}

static PyObject *py_percolate(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_ssize_t nodes, sources, ran = -1;
    Py_buffer edges, targets, mass, losses, bits, weights;
    Table table;
    if (!PyArg_ParseTuple(args, "(nn)y*y*w*y*w*w*", &nodes, &sources, &edges, &targets, &mass,
                          &losses, &bits, &weights))
        return NULL;
    Layer layer = {(size_t)nodes, (size_t)sources, (size_t)edges.len / sizeof(Edge),
                   (size_t)targets.len / sizeof(Target), edges.buf, targets.buf};
    size_t room = (size_t)mass.len / sizeof(Weight);
    if (read_table(&losses, &bits, sizeof(double), &table)) {
        if (is_sound(layer, table.experts) && room >= layer.sources && room >= layer.target_count &&
            weights.len == losses.len) {
            WITHOUT_GIL(ran = percolate(layer, table, mass.buf, bits.buf, weights.buf));
        } else {
            PyErr_SetString(PyExc_ValueError, "the layer does not fit the arrays");
        }
    }
    PyBuffer_Release(&edges), PyBuffer_Release(&targets);
    PyBuffer_Release(&mass), PyBuffer_Release(&weights);
    return finish(&losses, &bits, ran >= 0) ? PyLong_FromSsize_t(ran) : NULL;
}

bool bind_hindsight(PyObject *module) {
    static PyMethodDef functions[] = {
        FUNCTION(priced_path),
        FUNCTION(limited_path),
        FUNCTION(worst_stretch),
        FUNCTION(percolate),
        {0},
    };
    return PyModule_AddFunctions(module, functions) == 0;
}
