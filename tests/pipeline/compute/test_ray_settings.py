"""Which Ray a study uses, and how many cores it asks for."""

import socket
from pathlib import Path

import pytest
import ray
import yaml
from ray.autoscaler._private.kuberay.autoscaling_config import (
    _derive_autoscaling_config_from_ray_cr,
)

from mosa_core import resources
from pipeline.compute.backlog import find_backlog
from pipeline.compute.ray import cluster, memory
from pipeline.compute.ray.autoscaling import cores_needed
from pipeline.compute.scheduler import Scheduler
from pipeline.compute.signals import Stop
from pipeline.compute.task import perform
from pipeline.folder.store import FolderStore
from pipeline.plan.build import Draft
from pipeline.plan.catalog import Catalog
from pipeline.plan.request import read_overrides

GB = 2**30


def plan_of(words):
    catalog = Catalog([])
    overrides = read_overrides([*words.split(), "tracking.enabled=false"], catalog, True)
    return Draft(overrides, catalog).plan("mosa run")


@pytest.mark.parametrize(
    ("variable", "words", "address"),
    [
        ("127.0.0.1:7001", "", "127.0.0.1:7001"),
        ("auto", "executor=ray", "auto"),
        ("127.0.0.1:7001", "ray.address=127.0.0.1:7002", "127.0.0.1:7002"),
        ("127.0.0.1:7001", "ray.address=null", None),
        ("127.0.0.1:7001", "executor=inline", None),
        ("http://127.0.0.1:8265", "", None),
        ("local", "", None),
        ("", "", None),
    ],
)
def test_ray_address_in_the_environment_is_the_default(variable, words, address, monkeypatch):
    monkeypatch.setenv("RAY_ADDRESS", variable)
    assert plan_of(f"problem=lotz {words}").execution.ray_address == address


def test_an_address_from_the_environment_is_named_as_such(desk, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        monkeypatch.setenv("RAY_ADDRESS", address)
        message = desk.run("problem=lotz executor=auto", expect=2).err
    assert f"at RAY_ADDRESS={address}: Connection refused" in message
    assert "ray.address=null" in message


@pytest.mark.parametrize(("cores", "gigabytes", "workers"), [(1, 64, 1), (32, 64, 32), (32, 4, 8)])
def test_a_local_ray_keeps_to_the_usable_cores_and_memory(cores, gigabytes, workers, monkeypatch):
    asked = {}
    monkeypatch.setattr(resources, "cores", lambda: cores)
    monkeypatch.setattr(resources, "memory_left", lambda: (gigabytes - 0.25) * GB)
    monkeypatch.setattr(memory, "_left", lambda: int((gigabytes - 0.25) * GB))
    monkeypatch.setattr(ray, "init", lambda **options: asked.update(options))
    with cluster.local_ray(None):
        assert asked["num_cpus"] == workers
        assert asked["object_store_memory"] < gigabytes * GB / 4


def test_a_large_instance_leaves_room_for_fewer_workers_or_for_none(monkeypatch):
    monkeypatch.setattr(memory, "_left", lambda: 16 * GB)
    assert [memory.workers_for(size) for size in (0, GB // 2, 2 * GB)] == [41, 5, 1]
    assert memory.refusal(2 * GB) is None
    assert "needs about 18.0 GB more memory" in memory.refusal(3 * GB)


def test_the_request_is_for_a_minute_a_core_and_no_more_cores_than_chains(tmp_path):
    words = "problem=knapsack problem.size=10 acceptance=product,weak exact=false chains=3"
    plan, store = plan_of(f"{words} steps=1e12 output={tmp_path}"), FolderStore(tmp_path)
    scheduler = Scheduler(find_backlog(plan, store), store, lambda cell: None, one_core=False)
    for task in [scheduler.next_task(1) for _ in range(scheduler.queue.pieces())]:
        scheduler.accept(task, perform([item.piece for item in task], 60, Stop()))
    assert cores_needed(scheduler.costs.left(), scheduler.queue.pieces(), None) == 6
    assert [cores_needed(seconds, 10**6, None) for seconds in (6000, 30, 0)] == [100, 1, 0]
    assert cores_needed(6000, 10**6, limit=16) == 16


def test_the_kuberay_file_scales_from_no_workers_as_rays_autoscaler_reads_it():
    text = (Path(__file__).parents[3] / "deploy" / "kuberay.yaml").read_text()
    (manifest,) = (each for each in yaml.safe_load_all(text) if each["kind"] == "RayCluster")
    manifest["metadata"]["namespace"] = "default"
    spec = manifest["spec"]
    workers = _derive_autoscaling_config_from_ray_cr(manifest)["available_node_types"]["annealers"]
    assert (workers["min_workers"], workers["max_workers"]) == (0, 64)
    assert workers["resources"]["CPU"] == 16
    assert spec["enableInTreeAutoscaling"] is True
    assert "RAY_AUTH_TOKEN" in [each["name"] for each in spec["autoscalerOptions"]["env"]]
