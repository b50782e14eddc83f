"""The cores and memory that this process may use.

Slurm, Docker and Kubernetes give a job a part of a machine, through an affinity mask and Linux's
control groups (cgroups). Python and psutil report the whole machine.
"""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

_PROC = Path("/proc/self")


def cores() -> int:
    """The cores that can be kept busy. It is at least 1, even with a quota of half a core."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [count or 1]
    for folder in _cgroups("cpu"):
        version_1 = _numbers(folder / "cpu.cfs_quota_us") + _numbers(folder / "cpu.cfs_period_us")
        match _numbers(folder / "cpu.max") or version_1:
            case [quota, period] if quota > 0 and period > 0:
                limits.append(quota // period)
    return max(min(limits), 1)


def memory() -> int:
    """The bytes that this process and its children may use together."""
    limits = [int(psutil.virtual_memory().total)]
    for folder in _cgroups("memory"):
        # Above memory.high a process is not killed, but it is slowed almost to a halt.
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            limits += _numbers(folder / name)
    return min(limit for limit in limits if limit > 0)


def memory_left() -> int:
    """The bytes that this process may still allocate, also under `ulimit -v` and `ulimit -d`.

    What other programs hold is not subtracted, so that the answer is the same from run to run.
    """
    process = psutil.Process()
    held = process.memory_info()
    left = [memory() - held.rss]
    if psutil.LINUX:
        for kind, used in ((psutil.RLIMIT_AS, held.vms), (psutil.RLIMIT_DATA, held.data)):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                left.append(limit - used)
    return max(int(min(left)), 0)


def _cgroups(controller: str) -> Iterator[Path]:
    """The folders of this process's cgroup and of those above it, whose limits all apply."""
    # A line is `4:cpu,cpuacct:/group` in version 1, and `0::/group` in version 2.
    groups = {
        name: PurePosixPath(group)
        for _, names, group in (line.split(":", 2) for line in _lines(_PROC / "cgroup"))
        for name in names.split(",")
    }
    for line in _lines(_PROC / "mountinfo"):
        fields = line.split(" ")
        kind, options = fields[-3], fields[-1].split(",")
        if kind == "cgroup2":
            group = groups.get("")
        elif kind == "cgroup" and controller in options:
            group = groups.get(controller)
        else:
            continue
        # A container mounts only its own part of the tree, which begins at `root`.
        root, mount = map(_unescaped, fields[3:5])
        if group and group.is_relative_to(root) and ".." not in group.parts:
            inside = group.relative_to(root)
            yield from (Path(mount, part) for part in (inside, *inside.parents))


def _unescaped(path: str) -> str:
    """mountinfo writes a space or a backslash in a path as three octal digits."""
    return re.sub(r"\\([0-7]{3})", lambda found: chr(int(found[1], 8)), path)


def _lines(path: Path) -> list[str]:
    with suppress(OSError):
        return [line for line in os.fsdecode(path.read_bytes()).split("\n") if line]
    return []


def _numbers(path: Path) -> list[int]:
    """The numbers in a file. There are none if it is missing, or says `max` for no limit."""
    with suppress(ValueError):
        return [int(word) for line in _lines(path) for word in line.split()]
    return []
