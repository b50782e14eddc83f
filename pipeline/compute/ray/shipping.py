"""How a task reaches a Ray worker, which shares no disk with the driver.

A problem or a reference may be large and is needed by many tasks. Each goes into Ray's object
store once and stays in the workers that have used it; a task's own pickle only names it.
"""

from __future__ import annotations

import hashlib
import io
import pickle
import uuid
from collections import OrderedDict
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import mosa_core
from mosa_core.version import __version__
from pipeline.compute.calls.keeper import connected
from pipeline.compute.ray.relay import connection_through
from pipeline.compute.signals import Stop
from pipeline.compute.task import Piece, Result, perform

if TYPE_CHECKING:
    from pipeline.compute.queue import WorkItem

_INLINE_BYTES = 8192
_KEPT_BYTES = 256 * 2**20
_KEPT_OBJECTS = 256


class Packer:
    """The driver's side."""

    def __init__(self, put: Callable[[bytes], Any]) -> None:
        self._put = put
        self._names: dict[int, str] = {}
        self._objects: dict[str, Any] = {}
        self._pickles: dict[str, Any] = {}
        self.largest = 0
        """The bytes of the largest shared object so far."""

    def pack(self, task: Sequence[WorkItem]) -> tuple[bytes, dict[str, Any]]:
        """Return the pickled pieces, and by name the shared objects' pickles or Ray references."""
        for instance_work in {item.family.instance_work for item in task}:
            for shared in (instance_work.instance.problem, instance_work.reference):
                if shared is not None and id(shared) not in self._names:
                    name = self._names[id(shared)] = uuid.uuid4().hex
                    self._objects[name] = shared
                    raw = _dumps(shared, {})[0]
                    self.largest = max(self.largest, len(raw))
                    self._pickles[name] = raw if len(raw) <= _INLINE_BYTES else self._put(raw)
        payload, used = _dumps([item.piece for item in task], self._names)
        return payload, {name: self._pickles[name] for name in used}

    def pack_alone(self, piece: Piece) -> tuple[bytes, dict[str, Any]]:
        return _dumps([piece], {})[0], {}

    def unpack(self, payload: bytes) -> list[Result]:
        return _loads(payload, self._objects)


def make_entry(driver_path: Sequence[str] | None) -> Callable[..., tuple[str, str | None, bytes]]:
    """Return the function that Ray runs. `driver_path` is given when workers share our files.

    It is nested so that it travels as code, and can report on a node whose package is absent or
    different before anything of that package is unpickled.
    """
    release, home = __version__, __name__
    path = None if driver_path is None else list(driver_path)
    digest = source_digest() if path is None else None

    def mosa_task(
        payload: bytes, shared: dict[str, Any], patience: float, relay: Any = None
    ) -> Any:
        import platform
        import sys
        from importlib import import_module

        import ray

        if path is not None:
            sys.path[:] = [*path, *(entry for entry in sys.path if entry not in path)]
        try:
            from mosa_core.version import __version__ as theirs

            found = None if theirs == release else f"has mosa-pipeline {theirs}"
            if found is None:
                shipping = import_module(home)

                if digest is not None and shipping.source_digest() != digest:
                    found = f"has another build of mosa-pipeline {theirs}"
        except ImportError as error:
            found = f"cannot import mosa-pipeline ({error})"
        node = ray.get_runtime_context().get_node_id()
        if found is None:
            return node, None, shipping.serve(payload, shared, patience, relay)
        refusal = (
            f"the Ray node on {platform.node()} {found}, but this study runs with {release}. "
            f"Install the same release on every node (that one uses {sys.executable}), restart "
            "Ray there, and run the same command again."
        )
        return node, refusal, b""

    return mosa_task


_digest: list[str] = []


def source_digest() -> str:
    """Two checkouts can carry one version number and still compute different numbers."""
    if not _digest:
        digest = hashlib.sha256()
        for path in sorted(Path(mosa_core.__file__).parent.rglob("*.py")):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
        _digest.append(digest.hexdigest())
    return _digest[0]


_kept: OrderedDict[str, tuple[Any, int]] = OrderedDict()


def serve(payload: bytes, shared: Mapping[str, Any], patience: float, relay: Any) -> bytes:
    """The worker's side."""
    import ray

    for name, pickled in shared.items():
        if name not in _kept:
            raw = pickled if isinstance(pickled, bytes) else ray.get(pickled)
            _kept[name] = pickle.loads(raw), len(raw)
        _kept.move_to_end(name)
    objects = {name: _kept[name][0] for name in shared}
    while len(_kept) > len(shared) and (
        len(_kept) > _KEPT_OBJECTS or sum(size for _, size in _kept.values()) > _KEPT_BYTES
    ):
        _kept.popitem(last=False)
    with connected(None if relay is None else connection_through(relay)):
        results = perform(_loads(payload, objects), patience, Stop())
    return _dumps(results, {id(value): name for name, value in objects.items()})[0]


def _dumps(value: object, names: Mapping[int, str]) -> tuple[bytes, set[str]]:
    from ray import cloudpickle

    used: set[str] = set()

    class Pickler(cloudpickle.CloudPickler):
        def persistent_id(self, item: object) -> str | None:
            if name := names.get(id(item)):
                used.add(name)
            return name

    buffer = io.BytesIO()
    Pickler(buffer).dump(value)
    return buffer.getvalue(), used


def _loads(payload: bytes, objects: Mapping[str, Any]) -> Any:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, name: str) -> Any:
            return objects[name]

    return Unpickler(io.BytesIO(payload)).load()
