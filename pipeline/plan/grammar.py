"""The values of one `key=value`: Hydra's grammar, except that paths and names stay as typed."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from math import ceil, inf, log10
from typing import TYPE_CHECKING, Any

from mosa_core.errors import InputError
from pipeline.plan.formulas import ALLOWED, Computed, is_arithmetic
from pipeline.plan.limits import MAX_CELLS, MAX_NESTING
from pipeline.plan.names import unknown
from pipeline.plan.types import ANY, SettingType

if TYPE_CHECKING:
    from hydra.core.override_parser.overrides_parser import OverridesParser

_SWEEPS = ("range", "logspace", "choice", "glob", "sort", "shuffle", "interval", "tag")
_FUNCTIONS = (*_SWEEPS, "int", "float", "str", "bool")
_CALL = re.compile(rf"\s*({'|'.join(_FUNCTIONS)})\(.*")
_NOT_A_SWEEP = f"Put quotes around a text. A formula holds only {ALLOWED}"
_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_ESCAPED = r"\\([][(){}:=, \t\\])"
_LOGSPACE = re.compile(r"\blogspace\(([^()]*)\)")


@dataclass(frozen=True)
class Interval:
    """The numbers from `low` to `high`, both included, among which `mosa tune` searches."""

    low: float
    high: float
    log: bool = False
    whole: bool = False

    def __repr__(self) -> str:
        return repr(str(self))

    def __str__(self) -> str:
        text = f"interval({self.low},{self.high})"
        text = f"int({text})" if self.whole else text
        return f"tag(log,{text})" if self.log else text


def parse_interval(key: str, text: str) -> Interval | None:
    """Read Hydra's `interval`, or a range of whole numbers tagged `log`. Else return None."""
    from hydra.core.override_parser import types
    from hydra.errors import HydraException

    if not re.fullmatch(r"\s*((tag|int|float)\(.*)?(interval|range)\(.*", text):
        return None
    try:
        sweep = _parser().parse_override(f"key={text}").value()
    except (HydraException, ValueError, ArithmeticError):
        return None  # `parse_values` says what is wrong.
    log = "log" in getattr(sweep, "tags", ())
    if isinstance(sweep, types.IntervalSweep):
        low, high = sweep.start or 0, sweep.end or 0
        whole = isinstance(sweep.start, int)
    elif isinstance(sweep, types.RangeSweep) and log and isinstance(sweep.start, int):
        if sweep.step != 1 or not isinstance(sweep.stop, int):
            return None
        low, high, whole = sweep.start, sweep.stop - 1, True
    else:
        return None
    if not -inf < low < high < inf or high - low == inf:
        raise InputError(f"{key}={text} needs finite bounds, and the first below the second")
    if log and low <= 0:
        raise InputError(f"{key}={text}: a range that is searched by logarithm must be above 0")
    return Interval(low, high, log, whole)


def parse_values(
    key: str, text: str, kind: SettingType = ANY, options: list[str] | None = None
) -> list[Any]:
    """Return the values that `key=text` sweeps. `options` are a group's, for `glob()`."""
    if not kind.sweeps:
        return [_word(text)]
    if not text.strip():
        raise InputError(f"{key} has no value; {key}=null leaves it unset")
    if _nesting(text) > MAX_NESTING:
        raise InputError(f"{key} has brackets nested more than {MAX_NESTING} deep")
    # Hydra would refuse `données.csv` and `?sslmode=require`, and read `2024_01` as a number.
    if kind.text:
        if text == "," or (kind.path and os.path.exists(os.path.expanduser(text))):
            return [text]
        if not _CALL.fullmatch(text):
            return _texts(text)
    if not _LOGSPACE.search(text) or text.lstrip().startswith(("'", '"')):
        return _hydra_values(key, text, options)
    # As a choice, it may stand inside Hydra's own functions: int(logspace(1,100,5)).
    listed = _LOGSPACE.sub(lambda call: _logspace(key, call), text)
    values = _hydra_values(key, listed, options)
    return [Computed(each) if isinstance(each, float) else each for each in values]


def _logspace(key: str, call: re.Match[str]) -> str:
    try:
        first, last, count = map(float, call[1].split(","))
    except ValueError:
        first = last = count = 0.0
    if not (0 < first < inf and 0 < last < inf and count.is_integer() and 2 <= count <= MAX_CELLS):
        raise InputError(
            f"{key}={call[0][:80]}: give the first value and the last, both above 0, and a count "
            f"from 2 to {MAX_CELLS:,}. logspace(1,100,3) is 1,10,100"
        )
    step = (log10(last) - log10(first)) / (count - 1)
    # Twelve digits are the same on every machine, and so then are the cells' ids.
    inner = (float(f"{10 ** (log10(first) + i * step):.12g}") for i in range(1, int(count) - 1))
    return f"choice({','.join(map(repr, (first, *inner, last)))})"


@cache
def _parser() -> OverridesParser:
    from hydra.core.override_parser.overrides_parser import OverridesParser

    return OverridesParser.create()


def _hydra_values(key: str, text: str, options: list[str] | None) -> list[Any]:
    from hydra.core.override_parser import types
    from hydra.errors import HydraException

    if re.search(r"\b(sort|shuffle)\(", text):  # these list a range before its size is known
        for inner in re.findall(r"range\([^()]*\)", text):
            _hydra_values(key, inner, None)
    try:
        value = _parser().parse_override(f"key={text}").value()
    except (HydraException, ValueError, ArithmeticError) as error:
        if ".args." not in key and all(map(is_arithmetic, _split(text))):  # int(n/2) is no cast
            return _split(text)
        if not _CALL.fullmatch(text) and not text.lstrip().startswith(("[", "{", "'", '"')):
            return [each for part in _split(text) for each in _number_or_text(key, part)]
        raise InputError(
            f"cannot read {key}={text[:200]} ({str(error).splitlines()[-1][:200]}). "
            "Values look like 8,12,16 or range(8,20,4) or [1,2]"
        ) from None
    if isinstance(value, types.ChoiceSweep):
        if any(isinstance(each, types.Sweep | types.Glob) for each in value.list):
            raise InputError(f"{key}: a sweep such as range() must stand alone, not among values")
        return [_plain(each) for each in value.list]
    if isinstance(value, types.RangeSweep):
        return _range(key, text, value.start, value.stop, value.step)
    if isinstance(value, types.Glob):
        if options is None:
            raise InputError(
                f"{key}: glob() chooses among a group's options. "
                "To sweep files, put * in the path: problem.file='data/*.dat'"
            )
        if not (matches := value.filter(options)):
            raise InputError(f"{key}={text} matches none of {', '.join(options)}")
        return list(matches)
    if isinstance(value, types.Sweep):
        raise InputError(
            f"{key}={text}: a grid needs a list of values, such as range(0.1,0.5,0.1). "
            "`mosa tune` searches an interval"
        )
    return [value]


def _number_or_text(key: str, part: str) -> list[Any]:
    """Read one item of a list that Hydra refused as a whole."""
    if re.fullmatch(r"[A-Za-z0-9_.+-]+", part):
        return _hydra_values(key, part, None)
    if not part:
        raise InputError(f"{key} has an empty value: remove the comma too many, or write null")
    call = re.fullmatch(r"(\w+)\(.*\)", part)
    if call and (".args." in key or not is_arithmetic(part)):
        raise unknown(f"function in {key}:", call[1], _FUNCTIONS, _NOT_A_SWEEP)
    return [_word(part)]


def _range(key: str, text: str, *bounds: Any) -> list[Any]:
    # In decimal, so that range(0.1,0.5,0.1) holds 0.3 and not 0.30000000000000004.
    start, stop, step = (Decimal(repr(bound)) for bound in bounds)
    if not (start.is_finite() and stop.is_finite() and step.is_finite()) or step == 0:
        raise InputError(f"{key}={text} needs finite bounds and a step other than 0")
    count = ceil((stop - start) / step)
    if count < 1:
        raise InputError(f"{key}={text} is empty: a range stops before its second number")
    if count > MAX_CELLS:
        raise InputError(f"{key}={text} has {count:,} values; the limit is {MAX_CELLS:,} cells")
    kind = int if all(isinstance(bound, int) for bound in bounds) else float
    return [kind(start + i * step) for i in range(count)]


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(each) for each in value]
    if isinstance(value, dict):
        return {name: _plain(each) for name, each in value.items()}
    return getattr(value, "text", value)


def _texts(text: str) -> list[Any]:
    values: list[Any] = []
    for part in _split(text):
        if part.startswith("[") and part.endswith("]"):
            values.append(_texts(part[1:-1]) if part[1:-1].strip() else [])
        else:
            values.append(_word(part))
    return values


def _word(text: str) -> str | None:
    """Return `text` without the quotes that Hydra's users put around it."""
    if re.fullmatch(_QUOTED, text):
        return text[1:-1].replace("\\" + text[0], text[0])
    if text.lower() == "null":
        return None
    return text if "${" in text else re.sub(_ESCAPED, r"\1", text)


def _split(text: str) -> list[str]:
    """Cut `text` at the commas outside brackets and quotes."""
    parts, depth, start = [], 0, 0
    # A quote opens only at the start of an item, so that l'été.csv is a plain name.
    for token in re.finditer(rf"(?:^|(?<=[,\[]))\s*(?:{_QUOTED})|\\.|[][(){{}},]", text):
        mark = token.group()
        depth += (mark in "([{") - (mark in ")]}" and depth > 0)
        if mark == "," and depth == 0:
            parts.append(text[start : token.start()])
            start = token.end()
    return [part.strip() for part in [*parts, text[start:]]]


def _nesting(text: str) -> int:
    depth = deepest = 0
    for mark in re.findall(r"[][(){}]", text):
        depth += 1 if mark in "([{" else -1
        deepest = max(deepest, depth)
    return deepest


def quoted(value: Any) -> str:
    """Write a value so that Hydra's grammar reads it back unchanged."""
    if isinstance(value, list):
        return f"[{','.join(map(quoted, value))}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{name}:{quoted(each)}" for name, each in value.items()) + "}"
    is_word = re.fullmatch(r"(?i)(?!(null|true|false|inf|nan)$)[a-z][a-z0-9_./*-]*", str(value))
    if not isinstance(value, str) or is_word:
        return show(value)
    return "'" + value.replace("'", "\\'") + "'"


def show(value: Any) -> str:
    """Write a value as it would be typed."""
    if isinstance(value, list | tuple):
        return f"[{','.join(show(each) for each in value)}]"
    if isinstance(value, bool):
        return str(value).lower()
    return "null" if value is None else str(value)
