"""The algorithms, one file or folder each. They are found here by name, with no list to edit."""

from functools import cache

from mosa_core.loading import subclasses_in
from mosa_core.runs.job import Algorithm


@cache
def algorithms() -> dict[str, type[Algorithm]]:
    """Every algorithm in this package, by its `name`."""
    found: dict[str, type[Algorithm]] = {}
    for kind in subclasses_in(__name__, Algorithm):  # type: ignore[type-abstract]
        if (first := found.setdefault(kind.name, kind)) is not kind:
            raise TypeError(
                f"{first.__module__} and {kind.__module__} both define the algorithm {kind.name!r}"
            )
    return found
