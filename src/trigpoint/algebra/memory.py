"""Refusing work that cannot fit, before it starts."""

import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from trigpoint.model.findings import refusal

_ALWAYS_FITS = 200e6  # bytes; below this, the check would cost more than it is worth


class _GroupFiles(NamedTuple):
    """Where Linux tells the memory of a control group."""

    mount: str
    limit: str
    use: str
    cache: tuple[str, ...]  # keys of memory.stat


_VERSION_1 = _GroupFiles(
    "sys/fs/cgroup/memory",
    "memory.limit_in_bytes",
    "memory.usage_in_bytes",
    ("total_active_file", "total_inactive_file"),
)
_VERSION_2 = _GroupFiles("sys/fs/cgroup", "memory.max", "memory.current", ("active_file", "inactive_file"))


def require_memory(needed: float, purpose: str, remedy: str) -> None:
    """Raise `InputError` if `needed` more bytes are not to be had."""
    if needed > _ALWAYS_FITS and needed > (free := available_memory()):
        raise refusal(
            f"{purpose} needs about {_size(needed)} more memory, and {_size(free)} are available", remedy
        )


def _size(size: float) -> str:
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"


def available_memory() -> float:
    """Return the bytes left by the machine, the container and the process's own limit."""
    import psutil

    used = psutil.Process().memory_info()
    free = [psutil.virtual_memory().available]
    if sys.platform == "linux":
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            free.append(limit - used.vms)
        free.extend(_room_in_control_groups(Path("/"), used.rss))
    return float(max(min(free), 0))


def _room_in_control_groups(root: Path, own_use: int) -> Iterator[int]:
    """Yield the bytes left under each limit of the process's control group and of the groups above it.

    A container, a systemd unit and a batch job each limit a group, which need not be the topmost.
    """
    try:
        memberships = (root / "proc/self/cgroup").read_text(errors="surrogateescape").splitlines()
    except OSError:
        memberships = ["0::/", "1:memory:/"]
    for membership in memberships:
        _, controllers, name = membership.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        version, group = _VERSION_1 if controllers else _VERSION_2, PurePosixPath(name.lstrip("/"))
        for level in (group, *group.parents):
            folder = root / version.mount / level
            try:
                limit = int((folder / version.limit).read_text())
            except (OSError, ValueError):
                continue  # the group is hidden by a container, or its limit is "max"
            yield limit - max(_use_of_group(folder, version), own_use)


def _use_of_group(folder: Path, version: _GroupFiles) -> int:
    """Return the bytes that all the group's processes use, less the file cache, which the kernel gives up."""
    try:
        figures = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
        return int((folder / version.use).read_text()) - sum(int(figures[name]) for name in version.cache)
    except (OSError, ValueError, KeyError):
        return 0
