"""All that we use of Ray's private interface.

pyproject.toml caps Ray at the version that this was tested with.
"""

import contextlib
import sys
from collections.abc import Iterator

HEAD_RESOURCE = "node:__internal_head__"
"""The resource that only a cluster's head has."""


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


def most_cores() -> int | None:
    """The cores that the cluster's autoscaler may grow to, or None if that is not known."""
    try:
        from ray._private.state import state

        return int((state.get_max_resources_from_cluster_config() or {})["CPU"]) or None
    except Exception:  # There is no autoscaler, or this Ray tells it in another way.
        return None
