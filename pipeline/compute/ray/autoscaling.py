"""Asking a cluster's autoscaler for the cores that the work left can keep busy.

Left alone, the autoscaler sees only the tasks in flight, so the cluster would grow in many rounds.
"""

import contextlib
import math
import time
import uuid
from typing import Any

from pipeline.compute.ray import internals

LEASE_SECONDS = 60.0
"""A request that is not renewed for this long is dropped, since its driver must have died."""

_NODE_START_SECONDS = 60.0
_MOST_CORES = 4096
_ACTOR = {"name": "core-requests", "namespace": "mosa"}


def cores_needed(seconds: float, pieces: int, limit: int | None) -> int:
    """The cores for `seconds` of work in `pieces` that cannot be split, such as chains.

    Each core should get at least as much work as a new node takes to start.
    """
    return min(math.ceil(seconds / _NODE_START_SECONDS), pieces, limit or _MOST_CORES)


class CoreRequest:
    """One study's request. A cluster without an autoscaler takes no notice of it."""

    def __init__(self) -> None:
        self._study = uuid.uuid4().hex
        self._actor: Any = None
        self._due = float("-inf")

    def due(self) -> bool:
        """Whether it is time to call `renew`."""
        return time.monotonic() >= self._due

    def renew(self, cores: int, present: int) -> None:
        """Ask for `cores` in all. Nothing is asked until they exceed those that are `present`."""
        import ray

        self._due = time.monotonic() + min(2.0, LEASE_SECONDS / 4)
        if self._actor is None and cores <= present:
            return
        # The study can go on without a request, since waiting tasks also make a cluster grow.
        with contextlib.suppress(ray.exceptions.RayError, ValueError):
            self._actor = _actor()
            self._actor.ask.remote(self._study, cores, internals.refused_cores(), LEASE_SECONDS)

    def release(self) -> None:
        """Withdraw the request, so that idle nodes can go."""
        import ray

        actor, self._actor, self._due = self._actor, None, float("-inf")
        if actor is not None:
            with contextlib.suppress(ray.exceptions.RayError):
                ray.get(actor.ask.remote(self._study, 0, 0, 0.0), timeout=3)


def _actor() -> Any:
    """Find or start the actor on the head that adds up the studies' requests.

    Ray keeps one request for the whole cluster, until it is replaced. Without the actor, studies
    would overwrite each other's, and a driver that was killed would keep its nodes for ever.
    """
    import ray

    with contextlib.suppress(ValueError):
        return ray.get_actor(**_ACTOR)

    # The class is nested so that it travels as code, and the head need not import this package.
    class CoreRequests:
        def __init__(self) -> None:
            import threading

            self.leases: dict[str, tuple[int, float]] = {}
            self.most: int | None = None
            self.asked = 0
            self.lock = threading.Lock()
            self.ends = time.monotonic() + LEASE_SECONDS
            threading.Thread(target=self.watch, daemon=True).start()

        def ask(self, study: str, cores: int, refused: int, seconds: float) -> None:
            with self.lock:
                self.leases[study] = cores, time.monotonic() + seconds
                self.ends = max(end for _, end in self.leases.values())
                # The autoscaler ignores a request that it cannot meet in full, and does not say
                # what it could meet. So halve it. Waiting tasks then bring the remaining nodes.
                self.most = refused // 2 or self.most
                self.update()

        def update(self) -> None:
            from ray.autoscaler.sdk import request_resources

            total = sum(cores for cores, end in self.leases.values() if end > time.monotonic())
            total = min(total, self.most or total)
            if total != self.asked:
                request_resources(num_cpus=total)
                self.asked = total

        def watch(self) -> None:
            while True:
                time.sleep(1)
                with self.lock:
                    ended = time.monotonic() > self.ends
                    self.update()
                    if ended:
                        ray.kill(ray.get_runtime_context().current_actor)

    remote: Any = ray.remote(num_cpus=0, resources={internals.HEAD_RESOURCE: 0.001})
    options = {**_ACTOR, "lifetime": "detached", "get_if_exists": True}
    return remote(CoreRequests).options(**options).remote()
