"""Making the command's own process start quickly. A program that imports trigpoint is left as it is."""

import gc
import os
import sys


def tune_process() -> None:
    # Idle BLAS threads spin for a while, which slows the imports and the many small blocks.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "8")
    # Imports and tables make many objects and few cycles.
    gc.set_threshold(200_000, 50, 1000)
    # A thread that is back from a sparse product should not wait 5 ms for Python's lock.
    sys.setswitchinterval(0.0005)
