"""The driver's side: it writes the calls that workers send, and hands them those that they lack."""

from __future__ import annotations

import threading
import uuid
from collections.abc import Callable, Iterable

from mosa_core.runs.records import Nondominated
from mosa_core.user.problem import FunctionProblem
from pipeline.compute.calls.keeper import Keeping, Message, Reply
from pipeline.folder.calls import CallsFile, Header
from pipeline.folder.errors import Damaged, FolderError
from pipeline.folder.plan import Instance
from pipeline.folder.store import FolderStore


class CallLog:
    """Serves one command. `on_calls` is told how many calls that has made so far."""

    def __init__(
        self, store: FolderStore, rerun: bool, on_calls: Callable[[int], None] = lambda count: None
    ) -> None:
        self.fronts: dict[tuple[str, int], Nondominated] = {}
        """The latest front of each running batch, by its family and the end of its span."""
        self._store, self._rerun, self._on_calls = store, rerun, on_calls
        self._command = uuid.uuid4().hex
        self._files: dict[str, CallsFile] = {}
        self._sizes: dict[str, int] = {}
        self._made = 0
        self._lock = threading.Lock()  # Ray's workers are answered by a thread.

    def check(self, instances: Iterable[Instance]) -> None:
        """Refuse a function that has changed although its id has not. This writes nothing."""
        for instance in instances:
            if self._rerun or instance.id in self._files or not (problem := _costly(instance)):
                continue
            header = CallsFile(self._store, instance.id).header()
            if header and not problem.agrees_with(header.probed):
                raise FolderError(
                    f"the function of {instance.label} gives other values than when it last ran "
                    f"into {self._store.folder}, so the calls and chains kept there are not its "
                    "own. Run into another output=, or compute all its cells again with "
                    "rerun=true. If problem.data lists the files that it reads, an edit of them "
                    "makes a new instance."
                )

    def open(self, instances: Iterable[Instance]) -> None:
        """Get ready to keep the calls of those that run as plain Python."""
        for instance in instances:
            if instance.id in self._files or not (problem := _costly(instance)):
                continue
            file = self._files[instance.id] = CallsFile(self._store, instance.id)
            if self._rerun or file.header() is None:
                if not self._rerun and file.path.exists():
                    why = "its first line does not say which function it is from"
                    self._store.damaged[file.path] = Damaged(file.path, why)
                file.begin(Header(list(problem.objective_names), problem.probed()))
            self._sizes[instance.id] = file.mend()

    def keeps(self, instance: Instance) -> bool:
        return instance.id in self._sizes

    def keeping(self, instance: Instance, family: str) -> Keeping:
        return Keeping(instance.id, family, self._command, self._sizes[instance.id], self._rerun)

    def answer(self, message: Message) -> Reply:
        instance, offset, lines, made, front = message
        with self._lock:
            file = self._files[instance]
            theirs = file.read(offset) if offset < self._sizes[instance] else b""
            if lines:
                self._sizes[instance] = file.append(lines)
            if front:
                self.fronts[front[:2]] = Nondominated(*front[2:])
            if made:
                self._made += made
                self._on_calls(self._made)
            return theirs, self._sizes[instance]


def _costly(instance: Instance) -> FunctionProblem | None:
    problem = instance.problem
    return problem if isinstance(problem, FunctionProblem) and problem.costly else None
