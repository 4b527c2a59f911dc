/* The methods of a table that only the planner calls. */
#include "binding/table.h"

PyObject *py_sample(TableObject *self, PyObject *args) {
    Py_ssize_t column, slices, size;
    if (!PyArg_ParseTuple(args, "nnn", &column, &slices, &size)) return NULL;
    return none_or_fail(sample_focus(&self->sample, (size_t)column, (size_t)slices, (size_t)size));
}

static Status take_plan(Sample *sample, const uint8_t *plan, Py_ssize_t size) {
    Reader reader = reader_of(plan, size);
    if (!sample->slices) return BAD_CONFIG;
    return read_value_plan(&sample->coder->plan, sample->table, sample->column, &reader);
}

static bool take_context(Sample *sample, const uint8_t *packed, Py_ssize_t size,
                         ValueContext *context) {
    Reader reader = reader_of(packed, size);
    if (sample->slices) read_value_context(context, sample->table, sample->column, &reader);
    return sample->slices && read_exactly(&reader);
}

PyObject *py_trial(TableObject *self, PyObject *args) {
    const uint8_t *plan;
    Py_ssize_t size;
    int remember;
    if (!PyArg_ParseTuple(args, "y#p", &plan, &size, &remember)) return NULL;
    ValueTrial trial;
    Status status = take_plan(&self->sample, plan, size);
    if (status == OK)
        WITHOUT_GIL(status = sample_trial(&self->sample, value_backend, remember, &trial));
    if (status != OK) return fail(status);
    return Py_BuildValue("ddK", trial.bits, trial.rounds, (unsigned long long)trial.fresh);
}

PyObject *py_fit(TableObject *self, PyObject *args) {
    const uint8_t *plan;
    Py_ssize_t size;
    double tails;
    if (!PyArg_ParseTuple(args, "y#d", &plan, &size, &tails)) return NULL;
    Fit fit;
    Status status = tails >= 0 && tails < 1 ? take_plan(&self->sample, plan, size) : BAD_CONFIG;
    if (status == OK) WITHOUT_GIL(status = sample_fit(&self->sample, tails, &fit));
    if (status != OK) return fail(status);
    uint8_t widths[SYMBOLS];
    for (size_t bin = 0; bin < fit.bins; bin++) widths[bin] = (uint8_t)fit.widths[bin];
    return Py_BuildValue("d(dddd)LddLy#", fit.bits, fit.hits[0], fit.hits[1], fit.hits[2],
                         fit.hits[3], (long long)fit.mode, fit.mode_share, fit.repeats,
                         (long long)fit.lowest, widths, (Py_ssize_t)fit.bins);
}

PyObject *py_screen(TableObject *self, PyObject *args) {
    const uint8_t *packed;
    Py_ssize_t size;
    if (!PyArg_ParseTuple(args, "y#", &packed, &size)) return NULL;
    ValueContext context;
    if (!take_context(&self->sample, packed, size, &context) || !self->sample.remembered)
        return fail(BAD_CONFIG);
    Screening result;
    WITHOUT_GIL(result = sample_screen(&self->sample, &context));
    return Py_BuildValue("dII", result.bits, result.inertia, result.contexts);
}

PyObject *py_recall(TableObject *self, PyObject *args) {
    const uint8_t *packed;
    Py_ssize_t size, count;
    if (!PyArg_ParseTuple(args, "y#n", &packed, &size, &count)) return NULL;
    ValueContext context;
    if (!take_context(&self->sample, packed, size, &context)) return fail(BAD_CONFIG);
    double result[2];
    Status status;
    WITHOUT_GIL(status = sample_recall(&self->sample, &context, (size_t)count, result));
    return status == OK ? Py_BuildValue("dd", result[0], result[1]) : fail(status);
}

PyObject *py_lag(TableObject *self, PyObject *args) {
    unsigned int most, hint;
    if (!PyArg_ParseTuple(args, "II", &most, &hint)) return NULL;
    if (!self->sample.slices || hint > MAX_BLOCK) return fail(BAD_CONFIG);
    return PyLong_FromSize_t(sample_lag(&self->sample, most, hint));
}

PyObject *py_regress(TableObject *self, PyObject *args) {
    const uint8_t *packed_key, *packed;
    Py_ssize_t key_size, size;
    unsigned int lag, rows;
    if (!PyArg_ParseTuple(args, "y#y#II", &packed_key, &key_size, &packed, &size, &lag, &rows))
        return NULL;
    ValueContext key;
    if (!take_context(&self->sample, packed_key, key_size, &key)) return fail(BAD_CONFIG);
    Reader reader = reader_of(packed, size);
    ColumnFeature sources[MAX_SOURCES];
    size_t count = 0;
    while (reader.left && !reader.overrun && count < MAX_SOURCES)
        read_column_feature(&sources[count++], &self->table, self->sample.column, &reader);
    if (!read_exactly(&reader) || rows > 1 << 16) return fail(BAD_CONFIG);
    double coefficients[1 + OWN_TERMS + 2 * MAX_SOURCES];
    Status status;
    WITHOUT_GIL(status =
                    sample_regress(&self->sample, &key, sources, count, lag, rows, coefficients));
    if (status != OK) return fail(status);
    size_t terms = 1 + OWN_TERMS + 2 * count;
    return PyBytes_FromStringAndSize((char *)coefficients, (Py_ssize_t)(terms * sizeof(double)));
}
