"""A local Ray stays on loopback, or does not start."""

import pytest
import ray
from ray._private import ray_constants

from pipeline.compute.ray import cluster


def test_a_ray_that_was_imported_earlier_and_lacks_the_switch_is_not_started(monkeypatch):
    starts = []
    monkeypatch.delattr(ray_constants, "ENABLE_RAY_CLUSTER")
    monkeypatch.setattr(ray, "init", lambda **options: starts.append(options))
    with pytest.raises(cluster.ClusterError, match="kept on loopback"), cluster.local_ray(1):
        pass
    assert not starts
