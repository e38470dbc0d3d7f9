"""The check that a job fits in memory."""

import platform
import subprocess
import sys

import pytest


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only the GNU C library is told to keep memory")
def test_memory_that_is_kept_for_reuse_counts_as_available():
    script = """
import numpy, psutil
from trigpoint.algebra import memory
from trigpoint.cli.process.startup import reuse_memory
reuse_memory()
limit = psutil.Process().memory_info().rss + 500e6
memory.available_memory = lambda: limit - psutil.Process().memory_info().rss
numpy.ones(400_000_000, numpy.uint8)
assert memory.available_memory() < 200e6
memory.require_memory(300e6, "this", "nothing")
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
