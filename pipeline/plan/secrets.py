"""Which settings hold secrets, which a study folder must not keep."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Mapping
from typing import Any

from pipeline.folder.address import redact
from pipeline.plan.interpolation import is_interpolation, reached_from

ENVIRONMENT = re.compile(r"\$\{\s*oc\.env\s*:\s*['\"]?(\w+)['\"]?\s*(?:,[^{}]*)?\}")
_SECRET = re.compile(
    r"(?i)passw|passphrase|secret|credential|_pwd$|(^|_)(token|pass|pw|auth)$"
    r"|(api|access|account|auth|private|licen[cs]e|signing|encryption)_?key"
    r"|(?-i:_KEY$)"  # as in an environment variable, whereas a `sort_key` is a plain setting
)


def is_secret_name(name: str) -> bool:
    """Say whether the name of a key or an environment variable, marks a secret.

    >>> [is_secret_name(name) for name in ("API_TOKEN", "WANDB_KEY", "args.api_key", "sort_key")]
    [True, True, True, False]
    """
    return bool(_SECRET.search(name.rpartition(".")[2]))


def has_password(value: Any) -> bool:
    """Say whether a value spells out an address with a password or a token in it."""
    text = re.sub(r":?\$\{[^{}]*\}@", "", str(value))
    return "://" in text and redact(text) != text


def spelled_secrets(grid: Mapping[str, list[Any]]) -> set[str]:
    """Return the keys whose own text is a secret, as opposed to a reference to one."""
    named = reached_from(filter(is_secret_name, grid), grid)
    return {
        key
        for key, values in grid.items()
        if any(map(has_password, values))
        or (key in named and any(isinstance(v, str) and not is_interpolation(v) for v in values))
    }


def secret_keys(values: Mapping[str, Any]) -> frozenset[str]:
    """Return the keys that hold a secret, or that refer to one."""
    direct = {
        key
        for key, value in values.items()
        if is_secret_name(key)
        or any(map(is_secret_name, ENVIRONMENT.findall(str(value))))
        or has_password(value)
    }
    referring = (key for key, value in values.items() if direct and is_interpolation(value))
    return frozenset(direct | {key for key in referring if reached_from([key], values) & direct})


def masked(value: Any) -> Any:
    """Hide a text. Four digits of its hash stay, so that a report never pools two values."""
    if isinstance(value, list):
        return [masked(each) for each in value]
    if not isinstance(value, str):
        return value
    return "***" + hashlib.sha256(value.encode(errors="replace")).hexdigest()[:4]
