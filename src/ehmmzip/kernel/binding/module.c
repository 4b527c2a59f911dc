/* The kernel as one Python module, `_native`. _native.pyi describes it. */
#include "binding/binding.h"

PyMODINIT_FUNC PyInit__native(void) {
    static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_native", .m_size = -1};
    PyObject *module = PyModule_Create(&definition);
    if (module && !(bind_coder(module) && bind_filters(module) && bind_copies(module) &&
                    bind_deflate(module) && bind_planner(module) && bind_hindsight(module)))
        Py_CLEAR(module);
    return module;
}
