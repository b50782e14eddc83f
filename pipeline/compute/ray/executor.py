"""The executor that runs tasks on Ray."""

import contextlib
import sys
import time
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

from pipeline.compute.calls.log import CallLog
from pipeline.compute.executors import Finished
from pipeline.compute.queue import MOST_PIECES, WorkItem
from pipeline.compute.ray import cluster, memory, shipping
from pipeline.compute.ray.autoscaling import CoreRequest, cores_needed
from pipeline.compute.ray.cluster import ClusterError
from pipeline.compute.ray.relay import Relay
from pipeline.compute.scheduler import Scheduler
from pipeline.compute.signals import Stop
from pipeline.compute.task import Lost, Piece, Result
from pipeline.folder.plan import Execution


def task_seconds(left: float, cores: int) -> float:
    """Long enough for the driver to keep up with every core, and shorter towards the end."""
    return min(max(left / (4 * cores), 0.1, cores / 1000), max(2.0, cores / 100))


class OnRay:
    """Keeps two tasks a core in flight, however many cores the cluster has at the moment."""

    name = "ray"
    most_pieces = MOST_PIECES
    compiling = False

    def __init__(self, cpus: int | None, local: bool, calls: CallLog, stop: Stop) -> None:
        import ray

        self._ray = ray
        self._calls, self._stop = calls, stop
        self._relay: Relay | None = None
        self._limit = cpus
        self._local = local
        self._packer = shipping.Packer(ray.put)
        # Ray must not retry: the scheduler does, and counts a batch's deaths.
        remote: Any = ray.remote(num_cpus=1, max_retries=0)
        self._entry = remote(shipping.make_entry(sys.path if local else None))
        self._in_flight: dict[Any, list[WorkItem]] = {}
        self._counted_at = float("-inf")
        self._capacity = 0
        self._request = CoreRequest()
        self._scheduler: Scheduler | None = None
        self.cores = 0
        self.nodes: set[str] = set()
        """The nodes that have done some work."""

    def in_flight(self) -> int:
        return len(self._in_flight)

    def has_room(self) -> bool:
        self._count_cores()
        return len(self._in_flight) < self._capacity

    @contextlib.contextmanager
    def scaled_to(self, scheduler: Scheduler) -> Iterator[None]:
        """Inside the block, ask a cluster's autoscaler for the cores that this work needs."""
        self._scheduler = None if self._local else scheduler
        try:
            yield
        finally:
            self._scheduler = None
            self._request.release()

    def _request_cores(self) -> None:
        if self._scheduler and self._request.due():
            pieces = self._scheduler.queue.pieces() + len(self._in_flight)
            needed = cores_needed(self._scheduler.costs.left(), pieces, self._limit)
            self._request.renew(needed, self.cores)

    def _count_cores(self) -> None:
        may_grow = not (self._local and self.cores)
        if may_grow and time.monotonic() > self._counted_at + 1:
            self._counted_at = time.monotonic()
            self.cores = int(self._ray.cluster_resources().get("CPU", 0))
            # Tasks that wait are what makes an autoscaler add nodes, even to a cluster of none.
            self._capacity = 2 * max(self.cores, 1)
            if self._limit and not self._local:
                self.cores = min(self.cores, self._limit)
                self._capacity = min(self._capacity, self._limit)

    def task_seconds(self, left: float) -> float:
        return task_seconds(left, max(self.cores, 1))

    def submit(self, task: list[WorkItem], seconds: float) -> None:
        largest = self._packer.largest
        payload, shared = self._packer.pack(task)
        if self._local and self._packer.largest > largest:
            self._fit_memory(self._packer.largest)
        actor = None
        if any(self._calls.keeps(item.family.example.instance) for item in task):
            self._relay = self._relay or Relay(self._calls.answer, self._stop)
            actor = self._relay.actor
        self._in_flight[self._entry.remote(payload, shared, 2 * seconds, actor)] = task

    def _fit_memory(self, instance_bytes: int) -> None:
        """Each worker holds its own copy of an instance, so a large one leaves room for fewer."""
        if refusal := memory.refusal(instance_bytes):
            raise ClusterError(refusal)
        workers = memory.workers_for(instance_bytes)
        if workers < self.cores and not self._limit:
            self.cores = self._capacity = workers

    def collect(self, wait: bool) -> Finished:
        self._request_cores()
        if error := self._relay and self._relay.error:
            if isinstance(error, self._ray.exceptions.RayError):
                raise ClusterError(f"Ray has failed: {str(error).strip()}")
            raise error
        ready, rest = self._ray.wait(list(self._in_flight), timeout=0.2 if wait else 0)
        if ready and rest:
            ready += self._ray.wait(rest, num_returns=min(len(rest), 64), timeout=0)[0]
        return [(self._in_flight.pop(ref), self._fetch(ref)) for ref in ready]

    def wind_down(self) -> Finished:
        finished: Finished = []
        while self._in_flight and (more := self.collect(wait=False)):
            finished += more
        return finished

    def spread(self, pieces: Iterable[Piece | None], stop: Stop) -> Iterator[Any]:
        """Yield each piece's value in order, or None where the driver must do it after all."""
        window: deque[Any] = deque()
        for piece in pieces:
            packed = None if piece is None or stop.asked else self._packer.pack_alone(piece)
            window.append(packed and self._entry.remote(*packed, 0.0))
            if len(window) >= self._capacity:
                yield self._value(window.popleft(), stop)
        while window:
            yield self._value(window.popleft(), stop)

    def cancel(self) -> None:
        for ref in self._in_flight:
            self._ray.cancel(ref, force=True)

    def close(self) -> None:
        if self._relay:
            self._relay.close()

    def _value(self, ref: Any, stop: Stop) -> Any:
        with contextlib.suppress(ClusterError):
            while ref is not None and not stop.asked:
                if self._ray.wait([ref], timeout=0.2)[0]:
                    results = self._fetch(ref)
                    return None if isinstance(results, Lost) else results[0].value
                self._count_cores()
                if not self.cores:
                    break
        return None

    def _fetch(self, ref: Any) -> list[Result] | Lost:
        errors = self._ray.exceptions
        try:
            node, refusal, payload = self._ray.get(ref)
        except errors.RayTaskError as error:
            return Lost(f"{type(error.cause).__name__}: {error.cause}")
        except errors.OutOfMemoryError:
            return Lost("its node ran out of memory")
        except (errors.WorkerCrashedError, errors.NodeDiedError, errors.ObjectLostError):
            return Lost("the process crashed or was killed, or its node was lost")
        except errors.RayError as error:
            raise ClusterError(f"Ray has failed: {str(error).strip()}") from None
        if refusal:
            raise ClusterError(refusal)
        self.nodes.add(node)
        return self._packer.unpack(payload)


@contextlib.contextmanager
def on_ray(execution: Execution, stop: Stop, calls: CallLog) -> Iterator[OnRay]:
    """Use the caller's Ray session, or the cluster at `ray.address`, or a Ray of our own."""
    borrowed = cluster.already_running()
    local = not borrowed and execution.ray_address is None
    session = contextlib.ExitStack()
    try:
        if local:
            with stop.patiently():
                session.enter_context(cluster.local_ray(execution.ray_cpus))
        elif not borrowed and execution.ray_address:
            with stop.at_once():
                session.enter_context(cluster.joined_ray(execution.ray_address))
            # Ray has put in a SIGTERM handler that aborts the process 3 s later, which may be
            # before the report is written. Leaving this block puts ours back.
            with stop.patiently():
                pass
        executor = OnRay(execution.ray_cpus, local, calls, stop)
        session.callback(executor.close)
        if borrowed:
            session.callback(executor.cancel)
        yield executor
    finally:
        with stop.patiently():
            session.close()
