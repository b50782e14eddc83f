"""Nested tuples of arrays as one flat mapping, which `numpy.savez` stores without pickling."""

from collections.abc import Mapping
from typing import Any

import numpy as np

Arrays = dict[str, np.ndarray]


def flatten(state: Any, prefix: str = "") -> Arrays:
    """The arrays in a NamedTuple and in those that it holds, under dotted names."""
    arrays: Arrays = {}
    for name, value in state._asdict().items():
        if isinstance(value, np.ndarray):
            arrays[prefix + name] = value
        elif hasattr(value, "_asdict"):
            arrays |= flatten(value, f"{prefix}{name}.")
    return arrays


def fill(state: Any, arrays: Mapping[str, np.ndarray]) -> None:
    """Copy flattened arrays back into the first rows of those in `state`."""
    for name, target in flatten(state).items():
        target[: len(arrays[name])] = arrays[name]


def renamed(arrays: Mapping[str, np.ndarray], names: Mapping[str, str]) -> Arrays:
    """The same arrays, with each part of a dotted name replaced as `names` says."""
    return {
        ".".join(names.get(word, word) for word in name.split(".")): array
        for name, array in arrays.items()
    }


def nest(prefix: str, arrays: Mapping[str, np.ndarray]) -> Arrays:
    """Copies of `arrays`, with their names under `prefix`."""
    return {f"{prefix}.{name}": np.array(value) for name, value in arrays.items()}


def part(prefix: str, arrays: Mapping[str, np.ndarray]) -> Arrays:
    """What `nest` put under `prefix`."""
    head = prefix + "."
    return {name.removeprefix(head): arrays[name] for name in arrays if name.startswith(head)}
