"""Python objects over a socket, between the driver and one worker."""

import contextlib
import io
import pickle
import socket
import struct
from functools import lru_cache
from typing import Any

import cloudpickle

from mosa_core.model.problem import Problem
from mosa_core.user.formula import FromFormula

_LARGE_BYTES = 2**16
_NUMBER = struct.Struct("!Q")


class Unsendable(Exception):
    """An object cannot be pickled, or the other process cannot unpickle it."""


@lru_cache(maxsize=256)  # It is asked of every object that is pickled.
def _is_shared(kind: type) -> bool:
    return issubclass(kind, Problem | FromFormula | type)


class Channel:
    """One end. The two ends take turns to send.

    A problem, a user's rule or schedule, or a class travels once, and after that only its number
    does. So a worker goes on using the problem that it has built and compiled, and a notebook's
    class is not overwritten by the copy that comes back. Large arrays are not copied on the way.
    """

    def __init__(self, connection: socket.socket) -> None:
        self._connection = connection
        self._shared: list[Any] = []
        self._numbers: dict[int, int] = {}
        self._before_last = 0

    def forget(self) -> None:
        """Make both ends drop what they share, so that it travels again as it is by then."""
        self._connection.sendall(_NUMBER.pack(0))
        self._shared, self._numbers = [], {}

    def send(self, value: object) -> None:
        """Raises Unsendable, before it sends anything, or OSError if the other end has gone."""
        numbers, new = self._numbers, {}

        class Pickler(cloudpickle.Pickler):
            def persistent_id(self, item: object) -> int | None:
                kind: type = type(item)
                if _is_shared(kind) and id(item) not in numbers:
                    new[id(item)] = item
                return numbers.get(id(item))

        stream = io.BytesIO()
        arrays: list[pickle.PickleBuffer] = []

        def in_stream(array: pickle.PickleBuffer) -> bool:
            if array.raw().nbytes < _LARGE_BYTES:
                return True
            arrays.append(array)
            return False

        pickler = Pickler(stream, protocol=5, buffer_callback=in_stream)
        try:
            pickler.dump(value)
            # The pickler remembers what it has written, so this list only refers back to them.
            pickler.dump(shared := list(new.values()))
        except Exception as error:
            raise Unsendable(str(error)) from None
        self._before_last = len(self._shared)
        self._share(shared)
        parts = [stream.getbuffer(), *(array.raw() for array in arrays)]
        sizes = (len(parts), *(part.nbytes for part in parts))
        self._connection.sendall(b"".join(map(_NUMBER.pack, sizes)))
        for part in parts:
            self._connection.sendall(part)

    def take_back(self) -> None:
        """Forget what the last message shared, since the other end could not read it."""
        while len(self._shared) > self._before_last:
            del self._numbers[id(self._shared.pop())]

    def receive(self) -> Any:
        """Raises Unsendable if the message cannot be unpickled, or EOFError if there is none."""
        while not (count := _NUMBER.unpack(self._read(_NUMBER.size))[0]):
            self._shared, self._numbers = [], {}  # A message of no parts comes from `forget`.
        sizes = _NUMBER.iter_unpack(self._read(count * _NUMBER.size))
        stream, *arrays = (self._read(size) for (size,) in sizes)
        known = self._shared

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, number: int) -> Any:
                return known[number]

        unpickler = Unpickler(io.BytesIO(stream), buffers=arrays)
        try:
            value, shared = unpickler.load(), unpickler.load()
        except Exception as error:
            raise Unsendable(str(error)) from None
        self._share(shared)
        return value

    def _share(self, objects: list[Any]) -> None:
        for item in objects:
            self._numbers[id(item)] = len(self._shared)
            self._shared.append(item)

    def _read(self, size: int) -> bytearray:
        content = bytearray(size)
        rest = memoryview(content)
        with contextlib.suppress(ConnectionError):
            while rest and (count := self._connection.recv_into(rest)):
                rest = rest[count:]
        if rest:
            raise EOFError
        return content
