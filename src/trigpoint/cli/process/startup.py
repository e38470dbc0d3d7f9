"""Making the command's own process start quickly. A program that imports trigpoint is left as it is."""

import gc
import os
import sys
from importlib.util import LazyLoader, find_spec, module_from_spec

# SciPy takes every name of NumPy as it starts, and so loads these too: a sixth of a small job's time.
_UNUSED_BY_MOST_JOBS = ("f2py", "testing", "polynomial", "fft")
# M_ARENA_MAX, M_MMAP_MAX and M_TRIM_THRESHOLD of the GNU C library.
_MOST_HEAPS, _MOST_MAPS, _SPARE_BYTES = -8, -4, -1


def tune_process() -> None:
    # Idle BLAS threads spin for a while, which slows the imports and the many small blocks.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "8")
    # Imports and tables make many objects and few cycles.
    gc.set_threshold(200_000, 50, 1000)
    # A thread that is back from a sparse product should not wait 5 ms for Python's lock.
    sys.setswitchinterval(0.0005)
    # With a heap for each thread, what the second one frees would be lost to the first: a tenth more memory.
    _set_allocator(_MOST_HEAPS, 1)


def reuse_memory() -> None:
    """Keep what is freed for the next array. The system clears each page it hands out: a tenth of a large run."""
    _set_allocator(_MOST_MAPS, 0)
    _set_allocator(_SPARE_BYTES, 2**31 - 1)


def _set_allocator(option: int, value: int) -> None:
    if sys.platform == "linux":
        import ctypes

        if set_option := getattr(ctypes.CDLL(None), "mallopt", None):
            set_option(option, value)


def defer_numpy_extras() -> None:
    """Let these parts of NumPy load when something in them is first used."""
    import numpy as np

    for name in _UNUSED_BY_MOST_JOBS:
        if f"numpy.{name}" not in sys.modules and (spec := find_spec(f"numpy.{name}")) and spec.loader:
            spec.loader = LazyLoader(spec.loader)
            sys.modules[spec.name] = module = module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(np, name, module)
