"""Fill in `${seed}`, `${oc.env:HOME}` and `${eval:…}`.

OmegaConf takes a millisecond for each value, so a plain reference is looked up here, and it is
asked about any other once for each set of values that the text refers to. `eval` is never
registered with it, because a notebook may have given that name to Python's own `eval`.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from mosa_core.errors import InputError
from pipeline.folder.plan import Settings
from pipeline.plan.catalog import GROUPS, REQUIRED
from pipeline.plan.formulas import Formula, read_formula

OPTION = "_option_"
"""In a tree of settings, the key under which a group names its option."""

TIMES = "now"
"""Among a scope's answers, what each `${now:…}` gave, so that a command reads the clock once."""

_REFERENCE = re.compile(r"\$\{\s*([\w.-]+)\s*\}")
_EVAL = re.compile(r"(?<!\\)\$\{\s*eval\s*:")
_ANY = re.compile(r"(?<!\\)\$\{")


def is_interpolation(value: Any) -> bool:
    if isinstance(value, list | dict):
        return any(map(is_interpolation, value.values() if isinstance(value, dict) else value))
    return isinstance(value, str) and "${" in value


def is_formula_call(text: str) -> bool:
    """Say whether `text` is a list of `${eval:…}`, or one."""
    return bool(_EVAL.match(text))


def with_quoted_formulas(text: str) -> str:
    """In a config file, OmegaConf takes `${eval:log(n)}` only as `${eval:'log(n)'}`."""
    for start, end in reversed(list(spans(text, _EVAL))):
        body = text[start:end].partition(":")[2][:-1].strip()
        if not body.startswith(("'", '"')):
            text = f"{text[:start]}${{eval:'{with_quoted_formulas(body)}'}}{text[end:]}"
    return text


def rewritten(value: Any, change: Callable[[str], Any]) -> Any:
    """Return `value` with `change` applied to each text in it that holds an interpolation."""
    if isinstance(value, list):
        return [rewritten(each, change) for each in value]
    if isinstance(value, dict):
        return {name: rewritten(each, change) for name, each in value.items()}
    return change(value) if is_interpolation(value) else value


def referred_to(owner: str, value: Any, keys: Iterable[str]) -> list[str]:
    """Return those of `keys` that the value of `owner` refers to, alone or with their branch."""
    texts: list[str] = []
    rewritten(value, texts.append)
    paths = set()
    for text in texts:
        for path in re.findall(r"[\w.-]+", text[text.index("${") :]):
            dots = len(path) - len(path.lstrip("."))
            above = owner.split(".")[:-dots] if dots else []
            paths.add(".".join([*above, path.strip(".")]) + ".")
    return [
        key
        for key in keys
        if key != owner and any(f"{key}.".startswith(p) or p.startswith(f"{key}.") for p in paths)
    ]


def reached_from(start: Iterable[str], values: Mapping[str, Any]) -> set[str]:
    """Return the keys in `start`, and all that they refer to, directly or not."""
    waiting = list(start)
    found = set(waiting)
    while waiting:
        key = waiting.pop()
        new = set(referred_to(key, values.get(key), values)) - found
        found |= new
        waiting += new
    return found


def nested(settings: Settings) -> dict[str, Any]:
    """Return the settings as a tree. A group's option stands under `_option_`."""
    tree: dict[str, Any] = {}
    for key, value in settings.items():
        *path, last = f"{key}.{OPTION}".split(".") if key in GROUPS else key.split(".")
        branch = tree
        for name in path:
            branch = branch.setdefault(name, {})
            if not isinstance(branch, dict):
                raise InputError(f"{key} cannot be set, because {name} has a value of its own")
        branch[last] = value
    return tree


class Scope:
    """The settings of one cell. Scopes that share `answers` ask OmegaConf each question once."""

    def __init__(self, settings: Settings, answers: dict[str, Any] | None = None) -> None:
        self._settings = settings
        self._answers = {} if answers is None else answers
        self._filled: Settings = {}
        self._open: list[str] = []

    def value(self, key: str) -> Any:
        """Return a setting with its interpolations filled in."""
        if key not in self._filled:
            if key in self._open or len(self._open) > 50:
                raise InputError(f"cannot fill in {key}: it refers to itself")
            if self._settings[key] == REQUIRED and self._open:
                raise InputError(f"the config needs {key}=...")
            self._open.append(key)
            self._filled[key] = rewritten(self._settings[key], lambda text: self.fill(key, text))
            self._open.pop()
        return self._filled[key]

    def fill(self, key: str, text: str) -> Any:
        """Return what `text` stands for as the value of `key`."""
        if (plain := _REFERENCE.fullmatch(text)) and plain[1] in self._settings:
            return self.value(plain[1])
        for start, end in reversed(list(spans(text, _EVAL))):
            alone = (start, end) == (0, len(text))
            result = self._arithmetic(key, text[start:end], alone)
            if alone:
                return result
            if isinstance(result, Formula):
                raise InputError(f"{key}: inside other text, write ${{problem.size}} for n")
            text = f"{text[:start]}{result}{text[end:]}"
        return self._ask(key, text) if "${" in text else text

    def _arithmetic(self, key: str, call: str, alone: bool) -> Any:
        body = call.partition(":")[2][:-1].strip()
        if len(body) > 1 and body[0] == body[-1] and body[0] in "'\"":
            body = body[1:-1]
        # A reference to the size stays n, so that the cells of all sizes have one formula.
        sizes = ("${problem.size}", self._settings.get("problem.size")) if alone else ()
        for start, end in reversed(list(spans(body))):
            inner = body[start:end]
            is_size = inner in sizes and "problem.size" not in self._open
            part = "n" if is_size else str(self.fill(key, inner))
            part = part if re.fullmatch(r"[\w.]+", part) else f"({part})"
            body = body[:start] + part + body[end:]
        return read_formula(key, body)

    def _ask(self, key: str, text: str) -> Any:
        from omegaconf import OmegaConf
        from omegaconf.errors import OmegaConfBaseException

        others = (each for each in referred_to(key, text, self._settings) if each not in self._open)
        known = {each: plain(self.value(each)) for each in others} | {key: text}
        question = repr(known)
        if question not in self._answers:
            try:
                config = OmegaConf.create(nested(known))
                OmegaConf.get_cache(config)[TIMES] = self._answers.setdefault(TIMES, {})
                value = OmegaConf.select(config, key, throw_on_missing=True)
                answer = OmegaConf.to_object(value) if OmegaConf.is_config(value) else value
            except OmegaConfBaseException as error:
                raise InputError(f"cannot fill in {key}: {str(error).splitlines()[0]}") from None
            self._answers[question] = answer
        return self._answers[question]


def plain(value: Any) -> Any:
    """Return a value without our subclasses of str and float, which YAML and OmegaConf refuse."""
    if isinstance(value, list):
        return [plain(each) for each in value]
    return next((kind(value) for kind in (str, float) if isinstance(value, kind)), value)


def spans(text: str, opening: re.Pattern[str] = _ANY) -> Iterator[tuple[int, int]]:
    """Yield where each outermost `${…}` that begins with `opening` starts and ends."""
    end = 0
    while found := opening.search(text, end):
        depth = 0
        for brace in re.compile("[{}]").finditer(text, found.start()):
            depth += 1 if brace.group() == "{" else -1
            end = brace.end()
            if depth == 0:
                break
        if depth:
            return
        yield found.start(), end
