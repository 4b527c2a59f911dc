/* The Python class of a table. table.c builds and codes it, and sample.c measures it. */
#pragma once

#include "binding/binding.h"
#include "planner/records/sample.h"

extern const ValueBackend *value_backend;

typedef struct {
    PyObject_HEAD
    Table table;
    Py_buffer words;   /* empty unless it decodes */
    uint64_t rounds;   /* that it may still decode */
    ValueCoder *coder; /* made for the first column that is coded */
    size_t left;       /* values of that column that are still to be coded */
    Sample sample;
} TableObject;

typedef PyObject *TableMethod(TableObject *self, PyObject *args);
TableMethod py_sample, py_trial, py_fit, py_screen, py_recall, py_lag, py_regress;
