"""Random numbers by counter: word number i of a stream is a pure function of its key and i.

So a chain's generator has no state but k, and neither a pause nor a shortcut that leaves a word
unread can change a later one. The function is SplitMix64 (Steele, Lea and Flood, 2014) with a
second key word added between its rounds, so that two streams are not shifts of one sequence.
"""

import hashlib

import numpy as np

from mosa_core.jit.compiled import inlined
from mosa_core.jit.intrinsics import high_product

STREAMS = 4
"""Independent streams in a chain's key."""

Key = tuple[np.uint64, np.uint64]

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)


def chain_keys(stream: str, index: int) -> np.ndarray:
    """The keys of chain number `index` among those that `stream` names: uint64[STREAMS, 2]."""
    return batch_keys(stream, range(index, index + 1))[0]


def batch_keys(stream: str, chains: range) -> np.ndarray:
    """`chain_keys` for each of several chains."""
    digests = (hashlib.sha512(f"{stream} {index}".encode()).digest() for index in chains)
    return np.ndarray((len(chains), STREAMS, 2), "<u8", bytearray().join(digests))


@inlined
def key_of(keys: np.ndarray, stream: int) -> Key:
    """One of the streams in `keys`."""
    return keys[stream, 0], keys[stream, 1]


@inlined
def word(key: Key, counter: int) -> np.uint64:
    """64 random bits."""
    z = key[0] + np.uint64(counter) * _GOLDEN
    z = (z ^ (z >> np.uint64(30))) * _FIRST + key[1]
    z = (z ^ (z >> np.uint64(27))) * _SECOND
    return z ^ (z >> np.uint64(31))


@inlined
def branch(key: Key, counter: int) -> Key:
    """A whole new stream, for a step that needs an unknown number of words."""
    return word(key, counter), word((key[1], key[0]), counter)


@inlined
def uniform(key: Key, counter: int) -> np.float64:
    """A number in [0, 1), with 53 random bits."""
    return np.float64(np.int64(word(key, counter) >> np.uint64(11))) * 2.0**-53


@inlined
def below(key: Key, counter: int, count: int) -> np.int64:
    """An integer in [0, count), exactly uniform (Lemire, 2019)."""
    n = np.uint64(count)
    bits = word(key, counter)
    while bits * n < n and bits * n < (np.uint64(0) - n) % n:
        key = branch(key, counter)
        bits = word(key, counter)
    return np.int64(high_product(bits, n))
