"""Checks and storage for the arrays that define an instance."""

import zlib
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from mosa_core.errors import InputError
from mosa_core.limits import MAX_OBJECTIVES, check_numbers, whole
from mosa_core.model.fingerprint import BLOCK, blocks

CACHE_LINE = 64


def finite(name: str, values: ArrayLike, dimensions: int) -> np.ndarray:
    """A float64 copy of `values`. One axis too few is read as a single objective's share."""
    try:
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a rectangular array of numbers: {error}") from None
    if array.ndim == dimensions - 1:
        array = array[np.newaxis]
    if array.ndim != dimensions or array.size == 0:
        raise InputError(f"{name} must have {dimensions} axes, none empty, not shape {array.shape}")
    if not np.isfinite([array.min(), array.max()]).all():
        place = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        raise InputError(f"{name} holds {array[place]} at {place}; every entry must be finite")
    return array


def square(name: str, values: ArrayLike, dimensions: int = 3) -> np.ndarray:
    """Like `finite`, for matrices whose last two axes must agree."""
    array = finite(name, values, dimensions)
    if array.shape[-1] != array.shape[-2]:
        raise InputError(f"{name} must be square, not {array.shape[-2]} × {array.shape[-1]}")
    return array


def integral(array: np.ndarray) -> list[bool]:
    """For each entry of the first axis, whether it holds whole numbers alone."""
    return [
        all((each == np.rint(each)).all() for each in blocks(np.asarray(part))) for part in array
    ]


def absolute_sums(array: np.ndarray) -> list[float]:
    """For each entry of the first axis, the sum of its absolute values."""
    return [sum(np.abs(each).sum() for each in blocks(part)) for part in array]


def row_blocks(size: int) -> Iterator[slice]:
    """The rows of a square matrix, a few at a time, so that temporaries stay small."""
    count = max(BLOCK // size, 16)
    return (slice(start, min(start + count, size)) for start in range(0, size, count))


def is_symmetric(matrix: np.ndarray) -> bool:
    return all((matrix[rows] == matrix[:, rows].T).all() for rows in row_blocks(len(matrix)))


def has_both_signs(array: np.ndarray) -> bool:
    """Whether sums of the entries can cancel."""
    return bool(array.min() < 0 < array.max())


def narrowest(bound: float, integer: bool) -> type[np.number]:
    """The smallest type that holds values up to `bound` exactly, and so fills vectors best."""
    if integer and bound < 2**31:
        return np.int16 if bound < 2**15 else np.int32
    return np.float64


def aligned(shape: tuple[int, ...], kind: DTypeLike) -> np.ndarray:
    """Zeros that begin on a cache line, so that no vector load straddles two."""
    size = int(np.prod(shape)) * np.dtype(kind).itemsize
    raw = np.zeros(size + CACHE_LINE, dtype=np.uint8)
    offset = -raw.ctypes.data % CACHE_LINE
    return raw[offset : offset + size].view(kind).reshape(shape)


def generator(
    name: str,
    instance: int,
    objectives: int,
    each: int,
    besides: int = 0,
    held: int | None = None,
    peak: int = 26,
) -> np.random.RandomState:
    """The source of a generated instance that has `each` numbers an objective, and `besides` more.

    `held` is how many of an objective's numbers are kept, if most are computed when needed.
    `peak` is the bytes for each number while the instance is built.
    `RandomState` is frozen across numpy's releases, so a seed names the same instance for ever.
    """
    whole("objectives", objectives, 1, MAX_OBJECTIVES)
    check_numbers(f"this {name} instance", objectives * (held or each), besides, peak)
    seed = whole("instance", instance, 0, 2**32 - 1)
    return np.random.RandomState([zlib.crc32(name.encode()), each % 2**32, seed])
