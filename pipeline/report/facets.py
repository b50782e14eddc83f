"""Small multiples: one axis takes the colours, and the others divide the arms into panels."""

from collections import Counter
from collections.abc import Collection, Hashable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from pipeline.compare.options import SIZE, setting
from pipeline.compare.results import Arm, grouped
from pipeline.compare.statistics import rounded
from pipeline.report.figure import Series
from pipeline.report.styled import StyledResults

T = TypeVar("T")


@dataclass
class Facet:
    instance: str
    title: str
    subtitle: str
    arms: list[Arm]
    color_axis: str | None

    @property
    def best_known(self) -> bool:
        return any(arm.best_known for arm in self.arms)

    def legend(self, arm: Arm) -> str:
        axis, options = self.color_axis, arm.cells[0].options
        return setting(axis, options[axis]) if axis and axis in options else ""


def facets(results: StyledResults, arms: list[Arm], ignored: Collection[str] = ()) -> list[Facet]:
    """No panel mixes instances."""
    found, axes = [], [axis for axis in results.axes if axis not in ignored]
    for instance, own in grouped(arms, lambda arm: arm.instance).items():
        varying = [axis for axis in results.varying_among(own) if axis in axes]
        color_axis = next(iter(varying + axes), None)
        others = [axis for axis in axes if axis != color_axis]
        for subtitle, members in divide(own, others):
            found.append(
                Facet(instance, results.instances[instance], subtitle, members, color_axis)
            )
    # Pairs fill a page better one above the other.
    if _stacked_pairs(found):
        return found[::2] + found[1::2]
    return found


def overlay_sizes(results: StyledResults, found: list[Facet]) -> list[Facet]:
    """Where an instance has one curve, the sizes of its problem share a panel."""
    panels = Counter(facet.instance for facet in found)

    def company(facet: Facet) -> Hashable:
        arm = facet.arms[0]
        alone = panels[facet.instance] == len(facet.arms) == 1 and SIZE in arm.cells[0].options
        return (results.family(arm), facet.subtitle, facet.legend(arm)) if alone else id(facet)

    merged = []
    for first, *others in grouped(found, company).values():
        if others:
            arms, title = [f.arms[0] for f in (first, *others)], results.family(first.arms[0])
            subtitle = ", ".join(filter(None, [first.legend(arms[0]), first.subtitle]))
            first = Facet(title, title, subtitle, arms, SIZE)
        merged.append(first)
    return merged


def _stacked_pairs(found: list[Facet]) -> bool:
    sizes = [len(own) for own in grouped(found, lambda facet: facet.instance).values()]
    return sizes in ([2] * 3, [2] * 4)


def divide(arms: list[Arm], axes: list[str]) -> list[tuple[str, list[Arm]]]:
    """The arms by their options on these axes, with a description of each group.

    An arm that ignores an axis joins every group that it agrees with, so that an algorithm
    without a schedule stands beside the others under each schedule.
    """
    keys = [a for a in axes if len({arm.options[a] for arm in arms if a in arm.options}) > 1]
    named = [a for a in axes if a in keys or all(a in arm.options for arm in arms)]
    groups = grouped(arms, lambda arm: tuple(arm.options.get(axis) for axis in keys))
    merged = {key: list(members) for key, members in groups.items()}
    for loose in (key for key in groups if None in key):
        for key in groups:
            agrees = all(a is None or a == b for a, b in zip(loose, key, strict=True))
            if agrees and key != loose and key in merged:
                merged[key] += groups[loose]
                merged.pop(loose, None)
    place = {arm: i for i, arm in enumerate(arms)}.__getitem__
    return [(groups[key][0].describe(named), sorted(own, key=place)) for key, own in merged.items()]


def columns(found: list[Facet]) -> int:
    """So that a row, or a column, holds one instance, where that fits."""
    if _stacked_pairs(found):
        return len(found) // 2
    sizes = {len(own) for own in grouped(found, lambda facet: facet.instance).values()}
    if len(sizes) == 1 and (size := sizes.pop()) in (2, 3, 4):
        return size
    return fitting(len(found))


def fitting(panels: int) -> int:
    return 2 if panels == 4 else max(1, min(panels, 3))


def reveal(lines: list[Series]) -> None:
    """Widen each line that a later one of another colour would hide."""
    if len({line.color for line in lines}) in range(2, 7):
        alike = grouped(lines, lambda line: rounded(np.asarray(line.y, float), 24).tobytes())
        for same in alike.values():
            colors = list(dict.fromkeys(line.color for line in same))
            for line in same:
                above = len(colors) - 1 - colors.index(line.color)
                line.width += above * min(2, 5 / len(colors))


def spread(items: list[T], count: int) -> list[T]:
    """At most so many, evenly spaced, the first and the last among them."""
    if len(items) <= count:
        return items
    return [items[i * (len(items) - 1) // max(count - 1, 1)] for i in range(count)]
