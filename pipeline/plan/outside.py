"""Replace what a config takes from the environment or the clock by the value that it had."""

from __future__ import annotations

import os
import re
from typing import Any

from mosa_core.errors import InputError
from pipeline.plan.grammar import quoted
from pipeline.plan.interpolation import Scope, is_formula_call, is_interpolation, spans
from pipeline.plan.secrets import ENVIRONMENT, has_password, is_secret_name

OUTSIDE = re.compile(r"\$\{\s*(oc\.env|now)\s*:")
_WITH_DEFAULT = re.compile(r"\$\{\s*oc\.env\s*:\s*['\"]?(\w+)['\"]?\s*,\s*(['\"]?)(.*?)\2\s*\}")


def pinned(text: str, answers: dict[str, Any]) -> Any:
    """Return `text` with only its secrets and its references to settings left to fill in.

    >>> pinned("${oc.env:NOT_SET,data}/${seed}.csv", {})
    'data/${seed}.csv'
    """
    if list(spans(text)) == [(0, len(text))]:
        return _call(text, answers)
    return _inside(text, answers)


def _call(call: str, answers: dict[str, Any]) -> Any:
    if not OUTSIDE.search(call):
        return call
    if not is_formula_call(call) and not any(map(is_secret_name, ENVIRONMENT.findall(call))):
        try:
            value = Scope({"_value_": call}, answers).value("_value_")
        except InputError:  # It also refers to a setting, or no cell has needed it.
            if (found := _WITH_DEFAULT.fullmatch(call)) and not is_secret_name(found[1]):
                if found[1] not in os.environ:
                    return pinned(found[3], answers)
                return _call(f"${{oc.env:{found[1]}}}", answers)
        else:
            return call if has_password(value) or is_interpolation(value) else value
    return "${" + _inside(call[2:-1], answers, is_formula_call(call), nested=True) + "}"


def _inside(text: str, answers: dict[str, Any], formula: bool = False, nested: bool = False) -> str:
    for start, end in reversed(list(spans(text))):
        value, before, after = _call(text[start:end], answers), text[:start], text[end:]
        is_argument = before.rstrip().endswith((":", ",", "[")) and after.lstrip()[:1] in ",]"
        in_quotes = before.count("'") % 2 or before.count('"') % 2
        if value == text[start:end]:
            continue
        if formula:
            value = value if re.fullmatch(r"[\w.]+", str(value)) else f"({value})"
        elif nested and is_argument and not in_quotes and not is_interpolation(value):
            value = quoted(value)  # A resolver tells the text '8' from the number 8.
        text = f"{before}{value}{after}"
    return text
