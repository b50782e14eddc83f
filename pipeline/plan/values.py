"""Check single values, and give each one spelling, so that 1e6 and 1_000_000 are one cell."""

import contextlib
import math
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from mosa_core.errors import InputError
from mosa_core.limits import MAX_CHAINS, MAX_CHECKPOINTS, MAX_OBJECTIVES, MAX_STEPS, whole
from pipeline.plan.formulas import Computed, has_formula, is_arithmetic, read_formula
from pipeline.plan.grammar import parse_values, show
from pipeline.plan.interpolation import is_interpolation
from pipeline.plan.limits import MAX_CPUS, MAX_NAME, MAX_SEED, MAX_TIME_LIMIT
from pipeline.plan.names import unknown
from pipeline.plan.types import ANY, NUMBER, OWN_TYPES, WHOLE, SettingType, type_of_default

CHOICES = {
    "exact": ("auto", "true", "false"),
    "stop": ("pareto", "sigma", "found", "covered"),
    "executor": ("auto", "ray", "inline"),
    "problem.reference_is": ("exact", "best_known"),
}
_NUMBERS = {
    **dict.fromkeys(("chains", "steps", "checkpoints", "seed", "elite_cap", "ray.cpus"), WHOLE),
    "time_limit": NUMBER,
}
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def checked(key: str, value: Any, default: Any, kind: SettingType | None = None) -> Any:
    """Return `value` in its usual form, or refuse it.

    `kind` is the type that an option gives the key. The keys of conf/config.yaml need none.
    """
    if is_interpolation(value) or value == default == "???":
        return value
    if ".args." in key:
        return _computed(key, value, ANY)
    if value is None and default in (None, "auto"):
        return default
    if value == "auto" == default or (value == "auto" and default is None and kind):
        return value
    if (key, value) == ("problem.points", "real"):  # Any other value is a number or a formula.
        return value
    kind = _NUMBERS.get(key) or kind or OWN_TYPES.get(key) or type_of_default(default)
    value = _computed(key, value, kind)
    if has_formula(value):  # it is checked again when it has a value
        if key in ("problem.size", "ray.cpus"):
            raise InputError(f"{key} cannot depend on n, the problem's size")
        return value
    if key in _RULES:
        return _RULES[key](key, value)
    if value is None and (kind.text or not kind.known):
        example = "" if default == "???" else f", such as {show(default)}"
        raise InputError(f"{key} needs a value{example}")
    if not kind.known:
        return _number(key, value) if isinstance(value, float) else value
    if kind.listed and (isinstance(value, list) or not kind.single):
        items = value if isinstance(value, list) else [value]
        return [_item(key, each, kind) for each in items]
    return _single(key, value, default, kind)


def takes_lists(key: str, kind: SettingType | None) -> bool:
    """Say whether a list may be a value of `key`, which is so unless it takes one number."""
    kind = _NUMBERS.get(key) or kind or ANY
    return kind.listed or not kind.number


def _computed(key: str, value: Any, kind: SettingType) -> Any:
    """Read text as arithmetic where a number is wanted. An environment variable is always text."""
    if isinstance(value, list):
        return [_computed(key, each, kind) for each in value]
    if isinstance(value, str) and kind.number and not kind.text:
        if re.fullmatch(r"\s*[0-9]{1,300}\s*", value):  # Python would refuse the zeros of 007
            return int(value)
        if is_arithmetic(value) or re.search(r"[*^/]|\bn\b", value):
            value = read_formula(key, value)
    if not isinstance(value, Computed):
        return value
    if abs(value) < 2**63 and (kind.whole or value.is_integer()):
        return math.floor(value + 0.5) if not value.is_integer() else int(value)
    return float(value)


def _item(key: str, value: Any, kind: SettingType) -> Any:
    """An entry of a list. Among names `true` is a name, and a number keeps its spelling."""
    read = _single(key, value, None, replace(kind, flag=kind.flag and not kind.text))
    return value if isinstance(value, float) else read


def _single(key: str, value: Any, default: Any, kind: SettingType) -> Any:
    if kind.choices:
        return _one_of(*kind.choices)(key, value)
    if kind.flag and not (kind.text or kind.number):
        return _flag(key, value)
    if kind.flag and show(value).lower() in ("true", "false"):
        # Beside a list of names, false names none, as the default does.
        return _flag(key, value) or (None if kind.listed and default is None else False)
    if kind.text:
        return _text(key, value)
    if isinstance(value, str):  # it was kept as text because another option takes text here
        with contextlib.suppress(InputError, ValueError):
            (value,) = parse_values(key, value)
    return _number(key, value, "a number or auto" if default == "auto" else "a number")


def _number(key: str, value: Any, what: str = "a number") -> int | float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1.7e308:
        raise InputError(f"{key} must be {what}, not {show(value)[:80]}")
    return int(value) if abs(value) < 2**53 and value == math.floor(value) else value


def _seconds(key: str, value: Any) -> int | float:
    if not 0 < _number(key, value, "a number of seconds") <= MAX_TIME_LIMIT:
        raise InputError(f"{key} must be above 0 and at most {MAX_TIME_LIMIT:g}, not {value}")
    return _number(key, value)


def _flag(key: str, value: Any) -> bool:
    word = show(value).lower()
    if word not in _FLAGS:
        raise InputError(f"{key} must be true or false, not {show(value)[:80]}")
    return _FLAGS[word]


def _one_of(*choices: str) -> Callable[[str, Any], str]:
    def check(key: str, value: Any) -> str:
        word = value if value in choices else show(_FLAGS.get(show(value).lower(), value))
        if word not in choices:
            raise unknown(key, show(value), choices)
        return word

    return check


def _weights(key: str, value: Any) -> list[int | float]:
    weights = value if isinstance(value, list) else []
    if not 1 <= len(weights) <= MAX_OBJECTIVES:
        raise InputError(f"{key} must list a weight an objective, as in [1,2], not {show(value)}")
    weights = [_number(key, each, "a list of numbers") for each in weights]
    if min(weights) <= 0:
        raise InputError(
            f"{key} must all be above 0, not {show(value)}: "
            "with a weight of 0, a state of least energy may be dominated"
        )
    return weights


def _point(key: str, value: Any) -> list[int | float]:
    if not isinstance(value, list) or not 1 <= len(value) <= MAX_OBJECTIVES:
        raise InputError(f"{key} must list a value an objective, as in [0,0], not {show(value)}")
    return [_number(key, each, "a list of numbers") for each in value]


def _text(key: str, value: Any) -> str:
    if not isinstance(value, str) or not value.strip() or "\0" in value:
        raise InputError(f"{key} must be a name or a path, not '{show(value)[:80]}'")
    return value


def _name(key: str, value: Any) -> str:
    if len(_text(key, value).encode(errors="replace")) > MAX_NAME or not value.isprintable():
        raise InputError(f"{key} must be one line of at most {MAX_NAME} bytes")
    return str(value)


_RULES: dict[str, Callable[[str, Any], Any]] = {
    "chains": partial(whole, low=0, high=MAX_CHAINS),
    "steps": partial(whole, low=0, high=MAX_STEPS),
    "time_limit": _seconds,
    "checkpoints": partial(whole, low=2, high=MAX_CHECKPOINTS),
    "seed": partial(whole, low=0, high=MAX_SEED),
    "elite_cap": partial(whole, low=1, high=2**31 - 1),
    "name": _name,
    "tracking.experiment": _name,
    "ray.cpus": partial(whole, low=1, high=MAX_CPUS),
    "problem.hypervolume_point": _point,
    "acceptance.weights": _weights,
    **{key: _one_of(*words) for key, words in CHOICES.items()},
}
"""The checks of the keys in conf/config.yaml."""
