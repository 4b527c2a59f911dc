"""The command line: commands, safe file handling and progress. No modelling.

A command's module is imported only when it runs, since start-up is most of a small job.
"""

import gc
import os

from ehmmzip import system
from ehmmzip.cli import signals, terminal


def main() -> int:
    """Run the command in `sys.argv` and return its exit status. This takes over the process."""
    terminal.prepare()
    system.share_one_heap()
    signals.watch()
    # NumPy would start a thread and reserve a buffer for each core, to no use here.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Pages are drawn without a backend, and matplotlib refuses to load if it lacks the one named.
    os.environ.pop("MPLBACKEND", None)
    # Searching modules for garbage, as they load and again at exit, is a tenth of a small job.
    gc.disable()
    # Imported only now, so that an interrupt during the slow imports is already handled.
    from ehmmzip.kernel._native import swap_float_environment

    swap_float_environment(None)  # which a preloaded library may have changed
    from ehmmzip.cli.program import run

    gc.freeze()
    gc.set_threshold(50_000)  # more objects than the command's own modules make
    gc.enable()
    status = run()
    gc.freeze()
    return status
