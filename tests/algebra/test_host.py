"""What the solver does to the machine it runs on, and learns from it."""

import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import trigpoint
from benchmarks import surveys
from trigpoint.algebra.dissection import HelmertBlock
from trigpoint.algebra.memory import _room_in_control_groups
from trigpoint.algebra.threads import paced


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.fixture
def three_threads():
    with threadpool_limits(3, "blas"):
        if blas_threads() != {3}:
            pytest.skip("this BLAS does not let its threads be set")
        yield


def walk(*widths):
    blocks = [HelmertBlock(0, width, np.arange(width), -1, np.arange(0)) for width in widths]
    return paced(blocks, range(len(blocks)))


def test_only_large_blocks_get_the_threads(three_threads):
    assert [blas_threads() for _ in walk(10, 2000, 10)] == [{1}, {3}, {1}]
    assert blas_threads() == {3}


def test_walks_that_overlap_restore_the_threads(three_threads):
    first, second = walk(10, 10), walk(10, 10)
    next(first), next(second)
    list(first)
    assert blas_threads() == {1}
    second.close()
    assert blas_threads() == {3}


def test_concurrent_adjustments_agree_and_restore_the_threads(three_threads):
    job = trigpoint.parse(surveys.grid(50).trig())
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(trigpoint.adjust, [job] * 4))
    assert blas_threads() == {3}
    assert [each.summary.sigma0 for each in results] == pytest.approx([results[0].summary.sigma0] * 4)


@pytest.mark.parametrize(
    ("files", "room"),
    [
        (  # a systemd unit, whose slice is nearly full
            {
                "proc/self/cgroup": "0::/work.slice/job:1.scope\n",
                "sys/fs/cgroup/work.slice/job:1.scope/memory.max": "max\n",
                "sys/fs/cgroup/work.slice/memory.max": "1000\n",
                "sys/fs/cgroup/work.slice/memory.current": "900\n",
                "sys/fs/cgroup/work.slice/memory.stat": "anon 600\nactive_file 100\ninactive_file 200\n",
            },
            [400],
        ),
        (  # a batch job under version 1
            {
                "proc/self/cgroup": "5:cpu,cpuacct:/other\n4:memory:/batch/7\n",
                "sys/fs/cgroup/memory/other/memory.limit_in_bytes": "1\n",
                "sys/fs/cgroup/memory/batch/7/memory.limit_in_bytes": "500\n",
                "sys/fs/cgroup/memory/memory.limit_in_bytes": "9000\n",
            },
            [450, 8950],
        ),
        (  # a container that sees its own group as the topmost
            {"proc/self/cgroup": "0::/docker/abc\n", "sys/fs/cgroup/memory.max": "700\n"},
            [650],
        ),
        ({"sys/fs/cgroup/memory.max": "700\n"}, [650]),
        ({"proc/self/cgroup": "0::/\n"}, []),
    ],
)
@pytest.mark.skipif(sys.platform != "linux", reason="control groups are Linux's")
def test_every_control_group_above_the_process_limits_its_memory(files, room, tmp_path):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert list(_room_in_control_groups(tmp_path, own_use=50)) == room
