"""All that we use of Ray's private interface.

pyproject.toml caps Ray at the version that this was tested with.
"""

import contextlib
import importlib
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


def refused_cores() -> int:
    """The size of a request for cores that the autoscaler reports it cannot meet, or else 0."""
    try:
        worker = importlib.import_module("ray._private.worker").global_worker
        messages = importlib.import_module("ray.core.generated.autoscaler_pb2")
        status = messages.GetClusterStatusReply.FromString(worker.gcs_client.get_cluster_status(3))
        return sum(
            int(each.count * each.request.resources_bundle["CPU"])
            for constraint in status.autoscaling_state.infeasible_cluster_resource_constraints
            for each in constraint.resource_requests
        )
    except Exception:  # There is no autoscaler, or this Ray tells it in another way.
        return 0
