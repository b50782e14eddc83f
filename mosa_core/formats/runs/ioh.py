"""IOHprofiler's folders: a JSON file for each function, and a .dat file for each dimension."""

import json
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from mosa_core.errors import InputError
from mosa_core.formats.runs.header import key, read_header
from mosa_core.formats.runs.listing import ListedRun, Listing, Request
from mosa_core.formats.stream import Stream
from mosa_core.formats.text import Text, guessing, quoted

OURS = "mosa"
"""The key in the JSON files that we write. They hold every digit, and say if steps are exact."""

_HEADER = re.compile(r"(?m)^[ \t]*evaluations[ \t].*\braw_y\b.*$")


class _Scenario(NamedTuple):
    """One algorithm's runs on one function in one dimension."""

    file: Path
    algorithm: str
    info: str
    function: str
    function_id: str
    dimension: int
    maximization: bool
    data: Path
    lengths: list[int]
    instances: set[str]
    exact_steps: bool | None
    """None unless we wrote the file."""


def is_index(text: Text) -> bool:
    return text.content.lstrip().startswith("{")


def is_data(text: Text) -> bool:
    """Whether this is a .dat file."""
    return bool(_HEADER.match(text.content.lstrip()))


def indexes(folder: Path) -> list[Path]:
    """The JSON files of a folder that IOHprofiler wrote, or of several such folders inside it."""
    return sorted(
        path for depth in range(3) for path in folder.glob("*/" * depth + "IOHprofiler_*.json")
    )


def read(source: Path, files: Sequence[Path], request: Request) -> Listing:
    """The runs that belong to the instance, among all that the JSON `files` describe."""
    chosen = _chosen(source, [s for file in files for s in _scenarios(request.text(file))], request)
    listing = Listing([], sign="maximized" if chosen[0].maximization else "minimized")
    listing.unrounded = all(scenario.exact_steps is not None for scenario in chosen)
    listing.timed = all(scenario.exact_steps is not False for scenario in chosen)
    for scenario in chosen:
        text = request.text(scenario.data)
        runs = read_data(text, request)
        if len(runs) != len(scenario.lengths):
            cause = f"{len(runs):,} runs, but {scenario.file.name} lists {len(scenario.lengths):,}"
            raise text.error(f"{cause}: one of the two may be cut short", text.last_line)
        for run, length in zip(runs, scenario.lengths, strict=True):
            run.length = length or None  # A logger that is called by hand leaves it at 0.
        listing.runs += runs
        listing.notes += text.notes
    if len(instances := {each for scenario in chosen for each in scenario.instances}) > 1:
        listing.notes.append(
            f"{source}: the runs name {len(instances):,} instances of the function, and are all "
            "taken as runs on this one"
        )
    return listing


def read_data(text: Text, request: Request) -> list[ListedRun]:
    """A .dat file, which repeats its header before each run."""
    headers, runs = list(_HEADER.finditer(text.content)), []
    if not is_data(text):
        raise text.error("the header `evaluations raw_y …` is missing", 1)
    names, top = headers[0][0].split(), text.line_at(headers[0].start())
    header = read_header(text, top, names, range(len(names)), request)
    for found, end in zip(headers, [*(each.start() for each in headers[1:]), None], strict=True):
        stream = Stream(text, found.end() + 1, end)
        if found[0].split() != names or not stream.lines:
            cause = "the header differs from the first" if stream.lines else "a run without rows"
            raise text.error(cause, text.line_at(found.start()))
        values = stream.rows(stream.lines, len(names), "the run")
        solutions = values[:, header.variables] if header.variables else None
        points, evaluations = values[:, header.objectives], values[:, 0]
        listed = ListedRun(text.path, stream.line_numbers, points, solutions, evaluations)
        listed.check_evaluations()
        runs += listed.split((evaluations[1:] == 1) & (evaluations[:-1] > 1))
    return runs


def _scenarios(text: Text) -> list[_Scenario]:
    try:
        index: Any = json.loads(text.content)
    except json.JSONDecodeError as error:
        raise text.error(f"this is not JSON: {error.msg}", error.lineno) from None
    except (RecursionError, ValueError):
        raise text.error("this is not IOHprofiler's JSON") from None
    try:
        if not isinstance(index["maximization"], bool):
            raise text.error("maximization must be true or false")
        return [
            _Scenario(
                text.path,
                str(index["algorithm"]["name"]),
                str(index["algorithm"].get("info", "")),
                str(index["function_name"]),
                str(index["function_id"]),
                int(scenario["dimension"]),
                index["maximization"],
                text.path.parent / scenario["path"].replace("\\", "/"),
                [max(int(run.get("evals", 0)), 0) for run in scenario["runs"]],
                {str(run.get("instance")) for run in scenario["runs"]},
                bool(index[OURS]["exact_steps"]) if OURS in index else None,
            )
            for scenario in index["scenarios"]
        ]
    except InputError:
        raise
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError) as error:
        lacks = f": it lacks the key {error}" if isinstance(error, KeyError) else ""
        with guessing():
            raise text.error(f"this is not IOHprofiler's JSON{lacks}") from None


def _chosen(source: Path, scenarios: list[_Scenario], request: Request) -> list[_Scenario]:
    size = request.problem.size
    if not (fitting := [each for each in scenarios if each.dimension == size]):
        sizes = ", ".join(map(str, sorted({each.dimension for each in scenarios}))) or "none"
        raise InputError(f"{source}: the runs have dimension {sizes}, but the instance has {size}")

    def one(
        what: str, name: Callable[[_Scenario], tuple[str, str]], wanted: Sequence[str], advice: str
    ) -> list[_Scenario]:
        named = ([each for each in fitting if name(each)[0] == text] for text in wanted)
        alike = ([each for each in fitting if key(name(each)[0]) == key(text)] for text in wanted)
        kept = next(filter(None, (*named, *alike)), fitting)
        if len(kinds := sorted(set(map(name, kept)))) > 1:
            plain = len(dict(kinds)) == len(kinds)
            shown = ", ".join(quoted(a if plain else f"{a} ({b})") for a, b in kinds[:10])
            raise InputError(f"{source} holds runs {what}: {shown}. {advice}")
        return kept

    advice = "Give the JSON file of one"
    fitting = one(
        "on several functions", lambda s: (s.function, s.function_id), request.names, advice
    )
    advice = "Give the folder of one, or its name as algorithm.label"
    labels = [request.label] if request.label else []
    fitting = one("of several algorithms", lambda s: (s.algorithm, s.info), labels, advice)
    if len({each.maximization for each in fitting}) > 1:
        raise InputError(f"{source}: some of its JSON files maximise, and others minimise")
    return fitting
