"""Which columns of a file of runs hold what, told from their names."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from mosa_core.formats.runs.listing import Request
from mosa_core.formats.text import Text, quoted

RUN = (
    *("run", "runid", "runs", "runindex", "runno", "runnumber", "chain", "set", "trial"),
    *("rep", "repetition", "replicate", "replication", "seed", "experiment"),
)
EVALUATIONS = ("evaluations", "evaluation", "evals", "eval", "neval", "nevals", "nfe", "fe", "fes")
_SOLUTION = ("solution", "x", "tour", "permutation")
_SUBJECTS = ("algorithm", "algorithmname", "solver", "method", "instance", "problem", "function")
_BOOKKEEPING = re.compile(
    r"|id|index|unnamed0|k|steps?|gen(eration)?s?|ngen|iter(ation)?s?|(cpu|wall|run)?time|seconds"
)


class Header(NamedTuple):
    """Positions of columns."""

    objectives: list[int]
    run: int | None
    evaluations: int | None
    solution: int | None
    """A column with the whole solution in each cell."""
    variables: list[int]
    """Or else a column for each of its entries."""
    subjects: list[int]
    """Columns that say whose runs these are, or on what."""


def key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def read_header(
    text: Text,
    line: int,
    names: Sequence[str],
    numeric: Sequence[int],
    request: Request,
    counter: int | None = None,
) -> Header:
    """`numeric` are the columns that hold numbers. A `counter` stands in for the evaluations."""
    problem, keys = request.problem, [key(name) for name in names]

    def place(name: str) -> int:
        if keys.count(name) > 1:
            raise text.error(f"two columns are named {quoted(names[keys.index(name)])}", line)
        return keys.index(name)

    def numbered(stem: str) -> list[int]:
        """The columns f1, f2, …, or f0, f1, …, as far as they go."""
        found: list[int] = []
        first = 0 if f"{stem}0" in keys else 1
        while (name := f"{stem}{first + len(found)}") in keys:
            found.append(place(name))
        return found

    def shown(columns: Sequence[int]) -> str:
        return ", ".join(quoted(names[column]) for column in columns[:12])

    for name in request.columns or ():
        if key(name) not in keys:
            cause = f"algorithm.columns names {name!r}, but the columns are"
            raise text.error(f"{cause} {shown(range(len(names)))}", line)
    wanted = [key(name) for name in request.columns or problem.objective_names]
    usual = wanted == [f"f{s + 1}" for s in range(len(wanted))] and not request.columns
    if "rawy" in keys and "f1" not in keys and "f2" in keys and not request.columns:
        keys[keys.index("rawy")] = "f1"  # IOHprofiler's name for the first objective
    if not usual and set(wanted) <= set(keys) and (request.columns or all(wanted)):
        objectives = [place(name) for name in wanted]
    else:
        objectives = max(map(numbered, ("f", "y", "obj", "objective")), key=len)

    def first_of(aliases: Sequence[str]) -> int | None:
        found = (place(name) for name in aliases if name in keys)
        return next((column for column in found if column not in objectives), None)

    run, evaluations, solution = map(first_of, (RUN, EVALUATIONS, _SOLUTION))
    evaluations = counter if evaluations is None else evaluations
    variables = [] if solution is not None else numbered("x")
    subjects = [c for c, name in enumerate(keys) if name in _SUBJECTS and c not in objectives]
    taken = {run, evaluations, solution, *variables, *subjects}
    if not objectives:
        others = (c for c in numeric if c not in taken and keys[c] not in RUN)
        objectives = [c for c in others if not _BOOKKEEPING.fullmatch(keys[c])]
        if len(objectives) == problem.objectives > 1:
            text.note(f"the objectives are taken to be {shown(objectives)}, in that order")
    if len(objectives) != problem.objectives or len(set(objectives)) < len(objectives):
        raise text.error(
            f"the file has {len(set(objectives))} objectives ({shown(objectives) or 'none'}), but "
            f"the instance has {problem.objectives}. If it is the right file, name their columns "
            "in algorithm.columns",
            line,
        )
    if unused := [c for c, name in enumerate(keys) if name and c not in (*taken, *objectives)]:
        text.note(f"left out the columns {shown(unused)}")
    if not request.solutions:
        solution, variables = None, []
    if variables and len(variables) != problem.size:
        cause = f"solutions of {len(variables):,} entries, but the instance's have {problem.size:,}"
        raise text.error(cause, line)
    return Header(objectives, run, evaluations, solution, variables, subjects)
