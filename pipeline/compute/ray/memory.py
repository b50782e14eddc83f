"""How a local Ray keeps within the usable memory. Ray misses a nested cgroup and `ulimit`."""

import sys

import psutil

from mosa_core import resources
from mosa_core.limits import BYTES_PER_NUMBER, gigabytes

_RAY_BYTES = 512 * 2**20
_WORKER_BYTES = 384 * 2**20
"""A worker that has compiled its kernels, without its instance."""
_WORKER_COPIES = 1 + BYTES_PER_NUMBER // 8
"""A worker holds an instance's pickle beside the instance. The store holds one more for all."""


def object_store_bytes() -> int:
    """The size of Ray's store, which holds instances and results on their way, and spills to disk.

    Ray refuses one under 75 MB, one over 10 GB that /dev/shm cannot hold, and on macOS one
    over 2 GB.
    """
    usable = min(resources.memory_left(), psutil.virtual_memory().available)
    most = (2 if sys.platform == "darwin" else 8) * 2**30
    return int(min(max(0.2 * usable, 80 * 2**20), most))


def workers_for(instance_bytes: int) -> int:
    """How many workers memory can hold, each with an instance whose pickle has this size."""
    room = _left() - _RAY_BYTES - instance_bytes
    return max(room // (_WORKER_BYTES + _WORKER_COPIES * instance_bytes), 1)


def refusal(instance_bytes: int) -> str | None:
    """Why not even one worker can hold such an instance, or None if one can."""
    needed = (1 + _WORKER_COPIES) * instance_bytes
    if needed <= _left():
        return None
    return (
        f"Ray needs about {gigabytes(needed)} more memory for its copies of an instance, but only "
        f"{gigabytes(_left())} is left. executor=inline makes no copies."
    )


def _left() -> int:
    return max(resources.memory() - int(psutil.Process().memory_info().rss), 0)
