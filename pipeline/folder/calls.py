"""The file that keeps the calls of an instance's plain-Python function. It only ever grows.

Each line is the CRC-32 of its JSON in eight hex digits, a space, and that JSON. So a line that a
kill has torn, or that is damaged, costs no other. The first line is the `Header`. A later one is a
list of calls, or `LEFT_OUT`.
"""

from __future__ import annotations

import json
import math
import os
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mosa_core.user.calls import Call
from pipeline.folder.atomic import write_bytes
from pipeline.folder.errors import FolderError, Unwritable
from pipeline.folder.records import checked_name
from pipeline.folder.store import FolderStore

LEFT_OUT = "left out"
"""Says that some quick calls were not kept."""

_UNREADABLE = (KeyError, TypeError, ValueError, OverflowError, RecursionError)
_BLOCK = 2**16


class Header(NamedTuple):
    names: list[str]
    """Those of the objectives."""
    probed: list[tuple[list[int], list[float]]]
    """As `FunctionProblem.probed`. It shows whether the function is still the same."""


class KeptCall(NamedTuple):
    state: bytes
    call: Call
    solution: str


def calls_line(calls: Iterable[KeptCall]) -> bytes:
    return line(
        [
            [
                np.frombuffer(state, np.int64).tolist(),
                None if call.values is None else list(map(float, call.values)),
                list(map(float, call.constraints)),
                call.error,
                solution,
            ]
            for state, call, solution in calls
        ]
    )


def line(content: object) -> bytes:
    text = json.dumps(content, separators=(",", ":")).encode()
    return b"%08x %s\n" % (zlib.crc32(text), text)


def read_calls(lines: bytes, objectives: int) -> tuple[list[KeptCall], bool]:
    """The calls in these lines, and whether any are known to be missing. A torn end is ignored."""
    calls: list[KeptCall] = []
    missing = False
    for each in lines.split(b"\n")[:-1]:
        try:
            content = _content(each)
            missing |= content == LEFT_OUT
            if isinstance(content, list):
                calls += [_kept_call(row, objectives) for row in content]
        except _UNREADABLE:
            missing = True
    return calls, missing


def replaces(later: Call, earlier: Call | None) -> bool:
    """Whether a later answer for a state is the one that counts."""
    return earlier is None or (earlier.partial and not later.partial)


class CallsFile:
    """Only the holder of the folder's lock may `begin`, `mend` or `append`."""

    def __init__(self, store: FolderStore, instance: str) -> None:
        self.path: Path = store.root / "calls" / f"{checked_name(instance)}.calls"

    def header(self) -> Header | None:
        """None if there is no file, or its first line is damaged."""
        try:
            with self.path.open("rb") as file:
                first = file.readline()
            content = _content(first[:-1])
            probed = [(list(map(int, x)), list(map(float, f))) for x, f in content["probed"]]
            return Header(list(map(str, content["names"])), probed)
        except (FileNotFoundError, *_UNREADABLE):
            return None
        except OSError as error:
            raise FolderError(f"cannot read {self.path}: {error.strerror}") from None

    def read(self, offset: int = 0) -> bytes:
        try:
            with self.path.open("rb") as file:
                file.seek(offset)
                return file.read()
        except OSError as error:
            raise FolderError(f"cannot read {self.path}: {error.strerror}") from None

    def begin(self, header: Header) -> None:
        """Replace the file by one that has no calls."""
        write_bytes(self.path, line(header._asdict()))

    def mend(self) -> int:
        """Cut off a torn last line. Returns the size of the file."""
        try:
            with open(self.path, "rb+", opener=_no_link) as file:
                end = file.seek(0, os.SEEK_END)
                while end:
                    start = file.seek(max(end - _BLOCK, 0))
                    end = start + file.read(end - start).rfind(b"\n") + 1
                    if end > start:
                        break
                return file.truncate(end)
        except OSError as error:
            raise Unwritable(self.path, error) from error

    def append(self, lines: bytes) -> int:
        """Returns the size of the file."""
        try:
            with open(self.path, "ab", opener=_no_link) as file:
                file.write(lines)
                return file.tell()
        except OSError as error:
            self.mend()
            raise Unwritable(self.path, error) from error


def _no_link(path: str, flags: int) -> int:
    """A shared folder could hold a link of this name, and a write would follow it."""
    return os.open(path, flags | os.O_NOFOLLOW, 0o666)


def _content(line: bytes) -> Any:
    if int(line[:8], 16) != zlib.crc32(line[9:]):
        raise ValueError("it is cut short or changed")
    return json.loads(line[9:])


def _kept_call(row: Any, objectives: int) -> KeptCall:
    state, values, constraints, error, solution = row
    values = None if values is None else tuple(map(float, values))
    constraints = tuple(map(float, constraints))
    fits = values is None or (len(values) == objectives and all(map(math.isfinite, values)))
    if not fits or any(map(math.isnan, constraints)):
        raise ValueError("it is not of this instance")
    call = Call(values, constraints, str(error))
    return KeptCall(np.array(state, np.int64).tobytes(), call, str(solution))
