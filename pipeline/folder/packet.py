"""The file format of the store: JSON and numeric arrays under one checksum.

    b"MOSA"  crc32 of the rest (4 bytes)  length of the header (4 bytes)  header  body

Integers are little-endian. The header is JSON: `data`, and under `arrays` each array's name, dtype
and shape. The body is one zstd frame holding the arrays in that order, each padded to 16 bytes.
An .npz file would hold the same, but takes ten times as long to open when it is small, and a
study has tens of thousands of small files.
"""

from __future__ import annotations

import json
import math
import struct
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

Arrays = dict[str, np.ndarray]

_MAGIC = b"MOSA"
_ALIGN = 16
_PLAIN_KINDS = "biufSU"


@dataclass(frozen=True)
class Packet:
    data: dict[str, Any]
    arrays: Arrays = field(default_factory=dict)

    def group(self, name: str) -> Arrays:
        """The arrays that `grouped` put under this name."""
        prefix = f"{name}/"
        return {k[len(prefix) :]: v for k, v in self.arrays.items() if k.startswith(prefix)}


def grouped(**groups: Mapping[str, np.ndarray]) -> Arrays:
    """Join several sets of arrays into one, each under its own name."""
    return {f"{name}/{k}": v for name, arrays in groups.items() for k, v in arrays.items()}


def texts_array(texts: list[str]) -> np.ndarray:
    """Texts as bytes of JSON: numpy's own strings would pad each to the longest, in UTF-32."""
    return np.frombuffer(json.dumps(texts).encode(), np.uint8)


def array_texts(array: np.ndarray) -> list[str]:
    return list(json.loads(array.tobytes()))


def encode(packet: Packet) -> bytes:
    index = []
    parts: list[bytes | memoryview] = []
    for name, value in packet.arrays.items():
        array = np.asarray(value)
        if array.dtype.kind not in _PLAIN_KINDS:
            raise TypeError(f"array {name} has dtype {array.dtype}, which cannot be stored")
        index.append((name, array.dtype.str, array.shape))
        parts += [array.ravel().view(np.uint8).data, bytes(-array.nbytes % _ALIGN)]
    header = json.dumps({"data": packet.data, "arrays": index}, default=_plain).encode()
    rest = struct.pack("<I", len(header)) + header
    if index:
        import pyarrow

        rest += pyarrow.compress(b"".join(parts), "zstd", asbytes=True)
    return _MAGIC + struct.pack("<I", zlib.crc32(rest)) + rest


def decode(raw: bytes, arrays: bool = True) -> Packet:
    """Read a packet, or raise ValueError. The checksum is tested even without `arrays`."""
    if len(raw) < 12 or raw[:4] != _MAGIC:
        raise ValueError("it is empty or of another kind")
    checksum, length = struct.unpack_from("<II", raw, 4)
    view = memoryview(raw)
    if zlib.crc32(view[8:]) != checksum:
        raise ValueError("it is cut short or changed")
    try:
        header = json.loads(raw[12 : 12 + length])
        index = header["arrays"] if arrays else []
        return Packet(dict(header["data"]), _unpack(index, view[12 + length :]) if index else {})
    except (KeyError, TypeError, OSError, OverflowError, MemoryError) as error:
        raise ValueError("its header does not describe its contents") from error


def _unpack(index: list[Any], compressed: memoryview) -> Arrays:
    import pyarrow

    places, end = [], 0
    for name, code, shape in index:
        dtype = np.dtype(code)
        if dtype.kind not in _PLAIN_KINDS:
            raise ValueError(f"array {name} is neither numbers nor text")
        places.append((name, dtype, shape, end))
        size = dtype.itemsize * math.prod(shape)
        end += size + -size % _ALIGN
    # pyarrow's buffer is writable, as compiled code expects of its arrays.
    body = pyarrow.decompress(compressed, end, "zstd") if end else bytearray()
    return {name: np.ndarray(shape, dtype, body, start) for name, dtype, shape, start in places}


def _plain(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} cannot be stored as JSON")
