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
    r"(?i)passw|passphrase|secret|credential|apikey|[_.](key|pwd)$|(^|[_.])(token|pass|pw|auth)$"
)


def is_secret_name(name: str) -> bool:
    """Say whether the name of a key or an environment variable, as API_TOKEN, marks a secret."""
    return bool(_SECRET.search(name.rpartition(".")[2]))


def secret_keys(values: Mapping[str, Any]) -> frozenset[str]:
    """Return the keys that hold a secret, or that refer to one."""
    direct = {
        key
        for key, value in values.items()
        if is_secret_name(key)
        or any(map(is_secret_name, ENVIRONMENT.findall(text := str(value))))
        or ("://" in text and redact(text) != text)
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
