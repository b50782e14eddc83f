"""Keeping the page small: which panels stay, and what a figure says of the others.

An export has no such limits.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

from pipeline.compare.families import given_size
from pipeline.compare.options import setting
from pipeline.compare.results import Arm, grouped
from pipeline.report.facets import Facet, spread
from pipeline.report.figure import Table
from pipeline.report.styled import StyledResults
from pipeline.wording import listing

T = TypeVar("T")

EXPORT_HAS_ALL = "mosa report DIR --export has them all."


def choose(
    results: StyledResults,
    panels: list[T],
    arms_of: Callable[[T], Sequence[Arm]],
    most: int,
    size: Callable[[T], int] = lambda _: 1,
) -> tuple[list[T], str]:
    """Panels up to a total size, in their order, and a note on what that leaves out.

    The sizes of one problem and setting stay together. Those that show an option or a problem
    for the first time go first, and among equals the earlier ones.
    """
    if results.whole or sum(map(size, panels)) <= most:
        return panels, ""

    def series(place: int) -> Hashable:
        arms = arms_of(panels[place])
        return frozenset((results.family(arm), arm.label) for arm in arms)

    ladders = list(grouped(range(len(panels)), series).values())
    needs = [sum(size(panels[place]) for place in ladder) for ladder in ladders]
    shows = [set(_options(a for place in own for a in arms_of(panels[place]))) for own in ladders]
    chosen: list[int] = []
    seen: Counter[str] = Counter()
    left, room = set(range(len(ladders))), most
    while fitting := sorted(i for i in left if needs[i] <= room):
        best = min(fitting, key=lambda i: _familiarity(shows[i], seen))
        left.remove(best)
        seen.update(shows[best])
        chosen += ladders[best]
        room -= needs[best]
    if not chosen:  # one series of sizes is too much already
        chosen = spread(ladders[0], max(1, len(ladders[0]) * most // needs[0]))
    kept = [panels[place] for place in sorted(chosen)]
    every, drawn = ([arm for panel in own for arm in arms_of(panel)] for own in (panels, kept))
    counts = f"To keep the page small, {len(kept):,} of {len(panels):,} panels are drawn."
    return kept, left_out(results, counts, every, drawn) if len(kept) < len(panels) else ""


def _familiarity(options: set[str], seen: Counter[str]) -> tuple[int, float]:
    counts = [seen[option] for option in options]
    return -counts.count(0), sum(counts) / len(counts)


def _options(arms: Iterable[Arm]) -> list[str]:
    """Their problems, and their options on each axis."""
    found = []
    for arm in arms:
        found.append(arm.cells[0].options.get("problem", "the problem"))
        found += [setting(axis, value) for axis, value in arm.options.items()]
    return list(dict.fromkeys(found))


def choose_facets(
    results: StyledResults, found: list[Facet], most: int, size: Callable[[Arm], int]
) -> tuple[list[Facet], str]:
    """As `choose`. A panel that is too large by itself keeps a part of its settings."""

    def total(facet: Facet) -> int:
        return sum(map(size, facet.arms))

    kept, note = choose(results, found, lambda facet: facet.arms, most, total)
    if results.whole or (needed := sum(map(total, kept))) <= most:
        return kept, note
    kept = [replace(f, arms=spread(f.arms, max(1, len(f.arms) * most // needed))) for f in kept]
    every, drawn = ({arm: None for f in own for arm in f.arms} for own in (found, kept))
    counts = f"To keep the page small, {len(drawn):,} of {len(every):,} settings are drawn."
    return kept, left_out(results, counts, list(every), list(drawn))


def left_out(results: StyledResults, counts: str, every: list[Arm], drawn: list[Arm]) -> str:
    """Names each option and instance that is absent, and says if a series of sizes has holes."""
    options, instances = set(_options(drawn)), {arm.instance for arm in drawn}
    absent = [option for option in _options(every) if option not in options]
    others = dict.fromkeys(arm.instance for arm in every if arm.instance not in instances)
    absent += [results.instances[instance] for instance in others]
    all_sizes, sizes = (
        Counter((results.family(arm), arm.label) for arm in set(own) if given_size(arm) > 0)
        for own in (every, drawn)
    )
    parts = [counts, f"Absent altogether: {listing(absent, 12)}." * bool(absent)]
    parts += ["Some sizes of a series are missing." * any(sizes[s] < all_sizes[s] for s in sizes)]
    return " ".join(filter(None, [*parts, EXPORT_HAS_ALL]))


def first_rows(results: StyledResults, table: Table, most: int) -> Table:
    """The table with at most so many rows, and a note on the others."""
    if results.whole or len(table.rows) <= most:
        return table
    omitted = f"These are the first {most:,} of {len(table.rows):,} rows. {EXPORT_HAS_ALL}"
    cells = table.cells and table.cells[:most]
    return replace(table, rows=table.rows[:most], cells=cells, omitted=omitted)
