"""A measure over pairs of axes. The tiles of one map are means over the same other settings."""

import math
from collections import Counter
from itertools import combinations

import numpy as np

from mosa_core.scoring.metric import Metric
from pipeline.compare.results import Arm, K, cell_ids, grouped
from pipeline.report.facets import fitting, spread
from pipeline.report.figure import Axis, Figure, Panel, Scale, Tiles
from pipeline.report.limits import choose
from pipeline.report.palette import HEAT
from pipeline.report.styled import StyledResults
from pipeline.wording import capital, listing

MOST_PANELS = 60
MOST_TILES_A_SIDE = (60, 24)
"""Down, and across."""
INSTANCE = "instance"


def heat_maps(results: StyledResults, metric: Metric) -> Figure | None:
    arms = [arm for arm in results.arms if arm.estimate(metric)]
    instances = grouped(arms, lambda arm: arm.instance).values()
    maps = [
        (own, *axes) for own in instances for axes in combinations(results.varying_among(own), 2)
    ]
    maps, omitted = choose(results, maps, lambda planned: planned[0], MOST_PANELS)
    if len(instances) > 1:
        maps = [*((arms, INSTANCE, axis) for axis in results.varying_among(arms)), *maps]
    drawn = [panel for planned in maps if (panel := _heat_map(results, *planned, metric))]
    if not drawn:
        return None
    caption = (
        "The value at the last step. A map leaves out what cannot be compared along both its axes. "
        "A tile is the mean, within one instance, over the options of "
        "other axes that all its panel's tiles have. Each panel names them. A panel is from the "
        "exact law if all its cells have one."
    )
    best_known = any(arm.best_known for arm in arms)
    if best_known and metric.bound:
        kind = "an upper" if metric.bound == "upper" else "a lower"
        caption += f" {metric.bound_sign} marks {kind} bound, against a best_known reference."
    scale = Scale(metric.title(best_known), (0, 1), HEAT)
    title = capital(f"{metric.label} over pairs of axes")
    key = f"heat-{metric.name}"
    return Figure(key, title, caption, drawn, fitting(len(drawn)), scale, metric.label, omitted)


def _heat_map(
    results: StyledResults, arms: list[Arm], down: str, across: str, metric: Metric
) -> Panel | None:
    def value_on(arm: Arm, axis: str) -> str | None:
        return results.instances[arm.instance] if axis == INSTANCE else arm.options.get(axis)

    def order(axis: str, side: int) -> list[str]:
        used = {key[side] for key in tiles}
        known = results.instances.values() if axis == INSTANCE else results.options[axis]
        values = [value for value in known if value in used]
        kept = values if results.whole else spread(values, MOST_TILES_A_SIDE[side])
        had = {value_on(arm, axis) for arm in arms}
        if absent := [value for value in known if value in had and value not in kept]:
            thinned.append(f"without {axis} {listing(absent)}")
        return kept

    thinned: list[str] = []

    tiles = grouped(arms, lambda arm: (value_on(arm, down), value_on(arm, across)))
    tiles = {key: members for key, members in tiles.items() if None not in key}
    filled = Counter(row for row, _ in tiles)
    tiles = {key: members for key, members in tiles.items() if filled[key[0]] > 1}
    every = [arm for members in tiles.values() for arm in members]
    hidden = [axis for axis in results.varying_among(every) if axis not in (down, across)]
    tiles = _balanced(tiles, hidden)
    rows, cols = order(down, 0), order(across, 1)
    if len(rows) < 2 or len(cols) < 2:
        return None
    places = [(i, j) for i, r in enumerate(rows) for j, c in enumerate(cols) if (r, c) in tiles]
    values, texts = [], []
    used = [arm for own in tiles.values() for arm in own]
    exact = all(arm.exact(metric) for arm in used)
    estimate = Arm.exact if exact else Arm.estimate
    for i, j in places:
        members = tiles[rows[i], cols[j]]
        values.append(float(np.mean([e.value for a in members if (e := estimate(a, metric))])))
        bound = metric.bound_sign if members[0].best_known else ""
        texts.append(bound + _two_places(values[-1]))
    y, x = np.array(places, dtype=float).T
    notes = _behind(results, list(tiles.values()), hidden)
    if not all(arm.simulated(metric) for arm in used) and not exact:
        notes.append("partly exact, partly simulated")
    cells = [cell_ids(tiles[rows[i], cols[j]]) for i, j in places]
    return Panel(
        f"By instance and {across}" if down == INSTANCE else results.instances[arms[0].instance],
        Axis(across, categories=cols),
        Axis("" if down == INSTANCE else down, categories=rows),
        tiles=Tiles(x - 0.5, x + 0.5, y - 0.5, y + 0.5, values, texts, cells),
        subtitle="; ".join(notes + thinned),
        rows=round(1.6 * len(rows)),
    )


def _balanced(tiles: dict[K, list[Arm]], hidden: list[str]) -> dict[K, list[Arm]]:
    """Only the arms whose hidden options occur in every tile that has those axes at all.

    An algorithm without a rule stands beside the mean over another's rules. But two tiles that both
    have rules are means over the same ones.
    """
    every = [arm for own in tiles.values() for arm in own]
    everywhere = [axis for axis in hidden if all(axis in arm.options for arm in every)]
    while True:
        kept = _in_common(tiles, everywhere)
        alike = grouped(kept.items(), lambda tile: tuple(_used(tile[1], hidden)))
        kept = {k: v for same in alike.values() for k, v in _in_common(dict(same), hidden).items()}
        if sum(map(len, kept.values())) == sum(map(len, tiles.values())):
            return tiles
        tiles = kept


def _in_common(tiles: dict[K, list[Arm]], axes: list[str]) -> dict[K, list[Arm]]:
    found = [{arm.describe(axes) for arm in own} for own in tiles.values()]
    common = set.intersection(*found) if found else set()
    kept = {key: [a for a in own if a.describe(axes) in common] for key, own in tiles.items()}
    return kept if common else {}


def _used(arms: list[Arm], axes: list[str]) -> list[str]:
    return [axis for axis in axes if any(axis in arm.options for arm in arms)]


def _behind(results: StyledResults, tiles: list[list[Arm]], hidden: list[str]) -> list[str]:
    """The hidden options that the tiles are means over, and those that they are held at."""
    arms = [arm for own in tiles for arm in own]
    averaged = [axis for axis in hidden if any(axis in results.varying_among(own) for own in tiles)]
    held = [a for a in _used(arms, hidden) if a not in results.varying_among(arms)]
    notes = [f"at {', '.join(next(a for a in arms if h in a.options).describe([h]) for h in held)}"]
    notes *= bool(held)
    if averaged:
        values = {
            axis: [v for v in results.options[axis] if any(a.options.get(axis) == v for a in arms)]
            for axis in averaged
        }
        named = listing([f"{axis} ({listing(own, 5)})" for axis, own in values.items()], 4)
        most = max(map(len, tiles))
        whole = most == math.prod(map(len, values.values()))
        notes.append(f"mean over {named}" if whole else f"mean over {most} settings of {named}")
    if tied := [a for a in hidden if a in results.varying_among(arms) and a not in averaged]:
        notes.append(f"{listing(tied)} differs between tiles")
    return notes


def _two_places(value: float) -> str:
    """1 and 0 are kept for all and none."""
    if value < 1e-9 or value > 1 - 1e-9:
        return f"{value:.0f}"
    return ">.99" if value >= 0.995 else "<.01" if value < 0.005 else f"{value + 1e-12:.2f}"
