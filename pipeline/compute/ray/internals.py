"""All that we use of Ray's private interface.

pyproject.toml caps Ray at the version that this was tested with.
"""

import contextlib
import sys
from collections.abc import Iterator


@contextlib.contextmanager
def single_node() -> Iterator[bool]:
    """Make a Ray that starts inside the block bind loopback. Yields whether that is certain.

    RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0 asks for it, but Ray reads that variable once, when it is
    imported. So its private constant is set too. Without one, only a first import can be trusted.
    """
    first_import = "ray" not in sys.modules
    try:
        from ray._private import ray_constants

        before = ray_constants.ENABLE_RAY_CLUSTER
    except (ImportError, AttributeError):
        before = None
    if before is None:
        yield first_import
        return
    ray_constants.ENABLE_RAY_CLUSTER = False
    try:
        yield True
    finally:
        ray_constants.ENABLE_RAY_CLUSTER = before
