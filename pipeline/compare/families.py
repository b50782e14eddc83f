"""Families of instances: those of one problem that differ in their size, seed or file alone."""

import math
from collections import Counter
from collections.abc import Sequence

from pipeline.compare.options import SIZE, UNSET, is_number, of_problem, setting
from pipeline.compare.results import Arm, CellResult, Results, grouped
from pipeline.folder.plan import MOVES

_INSTANCE_KEYS = {"problem.instance", "problem.file"}
_SCORING_KEYS = {"problem.reference", "problem.reference_is", "problem.hypervolume_point"}
_NO_FAMILY = {"problem", SIZE, *_SCORING_KEYS}


def given_size(arm: Arm) -> float:
    """The setting `problem.size`, or NaN without one."""
    given = arm.cells[0].options.get(SIZE, "")
    return float(given) if is_number(given) else math.nan


def size_of(results: Results, arm: Arm) -> float:
    given = given_size(arm)
    return float(results.study.instance(arm.instance).size or 0) if math.isnan(given) else given


def choosing(cell: CellResult) -> set[str]:
    """The settings that choose one of a problem's instances. A file of code is a problem itself."""
    keys = {"problem.instance"} if "problem.function" in cell.options else _INSTANCE_KEYS
    return {key for key in keys if cell.options.get(key, UNSET) != UNSET}


def families(results: Results, sizes: dict[Arm, float]) -> dict[str, list[Arm]]:
    """The arms by their problem, whatever its size and its instance."""
    found: dict[str, list[Arm]] = {}
    problems = grouped(results.arms, lambda arm: arm.cells[0].options.get("problem", "problem"))
    for problem, arms in problems.items():
        keys = [key for key in results.varying if of_problem(key) and key not in _NO_FAMILY]
        keys = [key for key in keys if not _gives_size(key, arms, sizes)]
        for arm in arms:
            cell = arm.cells[0]
            own = [k for k in keys if cell.options.get(k, UNSET) != UNSET]
            words = [f"{k.partition('.')[2]}={cell.options[k]}" for k in own]
            kept = [word for k, word in zip(own, words, strict=True) if k not in choosing(cell)]
            # A table's moves are part of its instance.
            if MOVES not in cell.options and cell.text(MOVES):
                kept.append(setting(MOVES, cell.text(MOVES)))
            found.setdefault(" ".join([problem, *kept]), []).append(arm)
    return found


def _gives_size(key: str, arms: Sequence[Arm], sizes: dict[Arm, float]) -> bool:
    """Whether it is the argument by which a user's function takes its size."""
    pairs = {(arm.cells[0].options.get(key, ""), sizes[arm]) for arm in arms}
    numbers = key.startswith("problem.args.") and all(is_number(value) for value, _ in pairs)
    one_to_one = all(max(Counter(side).values()) == 1 for side in zip(*pairs, strict=True))
    return numbers and len(pairs) > 1 and one_to_one
