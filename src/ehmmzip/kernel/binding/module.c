/* The kernel as one Python module, `_native`. _native.pyi describes it. */
#include "binding/binding.h"

#include <fenv.h>

static PyObject *swap_float_environment(PyObject *Py_UNUSED(module), PyObject *wanted) {
    fenv_t before, after;
    if (wanted != Py_None) {
        if (!PyBytes_Check(wanted) || PyBytes_Size(wanted) != sizeof after) return fail(BAD_CONFIG);
        memcpy(&after, PyBytes_AsString(wanted), sizeof after);
    }
    fegetenv(&before);
    PyObject *saved = PyBytes_FromStringAndSize((char *)&before, sizeof before);
    if (saved) fesetenv(wanted == Py_None ? FE_DFL_ENV : &after);
    return saved;
}

PyMODINIT_FUNC PyInit__native(void) {
    static PyMethodDef functions[] = {
        METHOD("swap_float_environment", swap_float_environment, METH_O), {0}};
    static PyModuleDef definition = {
        PyModuleDef_HEAD_INIT, .m_name = "_native", .m_size = -1, .m_methods = functions};
    PyObject *module = PyModule_Create(&definition);
    if (module && !(bind_coder(module) && bind_filters(module) && bind_copies(module) &&
                    bind_table(module) && bind_split(module) && bind_scaled(module) &&
                    bind_softmax(module) && bind_deflate(module) && bind_planner(module) &&
                    bind_hindsight(module)))
        Py_CLEAR(module);
#ifdef Py_GIL_DISABLED
    /* Nothing here relies on the GIL: the loops run without it in every build. */
    if (module && PyUnstable_Module_SetGIL(module, Py_MOD_GIL_NOT_USED) < 0) Py_CLEAR(module);
#endif
    return module;
}
