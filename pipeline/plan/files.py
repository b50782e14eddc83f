"""Config files as text, and paths in settings: `~`, and the `*` of sweeps and references."""

import os
import re
from contextlib import suppress
from glob import escape, glob, iglob
from pathlib import Path
from typing import Any

from mosa_core.errors import InputError
from mosa_core.formats.workbook import split_sheet
from pipeline.plan.grammar import show
from pipeline.plan.limits import MAX_STUDY_BYTES


def config_text(path: Path) -> str:
    """Return the text of a YAML file, in whatever encoding an editor saved it."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_STUDY_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > MAX_STUDY_BYTES:
        raise InputError(f"{path} is over the limit of {MAX_STUDY_BYTES:,} bytes")
    with suppress(UnicodeDecodeError):
        if b"\0" not in data:
            return data.decode("utf-8-sig")
    from mosa_core.formats.text import Text

    return Text(path).content


def sweep_files(value: Any) -> list[Any]:
    """Return the values of `problem.file` that `value` stands for.

    In a list such as [kroA*.tsp,kroB*.tsp], the files in which `*` reads the same go together.
    """
    for each in value if isinstance(value, list) else [value]:
        # A Python file may have a colon and a function's name after it.
        if _has_other_wildcards(each) and not (_exists(each) or _exists(each.rpartition(":")[0])):
            raise InputError(
                f"problem.file={each}: no such file. Only * is expanded, and not [ ] or ?"
            )
    if not isinstance(value, list):
        return list(_matches(value).values()) if _is_pattern(value) else [value]
    found = {each: _matches(each) for each in value if _is_pattern(each)}
    if not found:
        return [value]
    first, *others = found.values()
    common = [stars for stars in first if all(stars in other for other in others)]
    if not common:
        raise InputError(f"problem.file={show(value)}: no files match with the same text for *")
    return [[found[each][stars] if each in found else each for each in value] for stars in common]


def reference_file(pattern: str, instance: str | list[str] | None) -> str:
    """Return the reference that belongs to an instance file."""
    return instance_file("problem.reference", pattern, instance)


def instance_file(
    key: str, pattern: str, instance: str | list[str] | None, folders: bool = False
) -> str:
    """Return the path that `pattern` gives when `*` stands for the stem of an instance file."""
    if not _is_pattern(pattern):
        return pattern
    if not instance:
        raise InputError(f"{key}={pattern}: * stands for the stem of a problem.file")
    path = Path(instance if isinstance(instance, str) else instance[0])
    # knapsack.100.2 has no suffix to drop, so the whole name is tried as well.
    candidates = [pattern.replace("*", stem) for stem in (path.stem, path.name)]
    for candidate in candidates:
        file, _ = split_sheet(os.path.expanduser(candidate))
        if (os.path.exists if folders else os.path.isfile)(file):
            return candidate
    raise InputError(f"{key}={pattern}: there is no {candidates[0]} for {path}")


def located(value: Any, folder: Path) -> Any:
    """Find a file beside the YAML file that names it, when it is not in the working directory."""
    if isinstance(value, list):
        return [located(each, folder) for each in value]
    if not isinstance(value, str) or _exists(value):
        return value
    here = folder.is_absolute() and folder.is_relative_to(Path.cwd())
    beside = os.path.join(folder.relative_to(Path.cwd()) if here else folder, value)
    return beside if _exists(beside) else value


def _exists(pattern: str) -> bool:
    parts = split_sheet(os.path.expanduser(pattern))[0].split("*")
    return any(iglob("*".join(map(escape, parts)), recursive=True))


def expand_home(value: Any) -> Any:
    if isinstance(value, list):
        return [expand_home(each) for each in value]
    return os.path.expanduser(value) if isinstance(value, str) else value


def _has_other_wildcards(value: Any) -> bool:
    return isinstance(value, str) and "${" not in value and bool(re.search(r"\[.+\]|\?", value))


def _is_pattern(value: Any) -> bool:
    return isinstance(value, str) and "*" in value and not os.path.isfile(expand_home(value))


def _matches(pattern: str) -> dict[str, str]:
    """Return each matching file, in natural order, under the text that its stars stand for."""
    files, sheet = split_sheet(expand_home(pattern))
    parts, suffix = files.split("*"), "" if sheet is None else f":{sheet}"
    paths = [p for p in glob("*".join(map(escape, parts)), recursive=True) if os.path.isfile(p)]
    if not paths:
        raise InputError(f"problem.file={pattern} matches no file")
    paths.sort(key=lambda p: re.sub(r"\d+", lambda digits: digits.group().zfill(20), p))
    return {path.removeprefix(parts[0]).removesuffix(parts[-1]): path + suffix for path in paths}
