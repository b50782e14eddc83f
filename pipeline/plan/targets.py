"""Make the object that an option describes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from mosa_core.errors import EvaluationError, Incompatible, InputError
from pipeline.folder.plan import Settings
from pipeline.plan.catalog import Option
from pipeline.plan.files import expand_home
from pipeline.plan.grammar import show
from pipeline.plan.sources import is_outside, names_files
from pipeline.plan.types import locate


def own_settings(option: Option, settings: Settings) -> Settings:
    return {key: value for key, value in settings.items() if option.takes(key)}


def paths_given(option: Option, settings: Settings) -> list[str]:
    """The option's settings that name files for a user's code. Our targets hash what they read."""
    own = own_settings(option, settings)
    if option.made is not None:
        return []
    if not is_outside(locate(_recipe(option, own))):
        # Arguments go on to a user's function. A problem declares its files in `data` instead.
        own = {k: v for k, v in own.items() if ".args." in k and option.group != "problem"}
    paths = (value for key, value in own.items() if option.type_of(key).path or names_files(key))
    listed = (each for value in paths for each in (value if isinstance(value, list) else [value]))
    return [each for each in listed if isinstance(each, str)]


def _recipe(option: Option, own: Settings) -> Mapping[str, Any]:
    reads = option.full_key("file") in own and "file" not in option.recipe.get("_as_args_", ())
    return option.recipe.get("_reader_", option.recipe) if reads else option.recipe


def has_users_code(option: Option) -> bool:
    """Whether what the option makes may call code that is not ours."""
    targets = (each.get("_target_") for each in (option.recipe, option.recipe.get("_reader_", {})))
    return option.made is not None or any(
        not target.startswith("mosa_core.") or target.startswith("mosa_core.user")
        for target in targets
        if target
    )


def make(option: Option, settings: Settings, **parts: Any) -> Any:
    """Call the option's target with its settings, and with `parts` from other groups."""
    if option.made is not None:
        return option.made
    own = own_settings(option, settings)
    keywords: dict[str, Any] = {}
    for key, value in own.items():
        name = key.removeprefix(f"{option.group}.")
        if name.startswith("args.") or name in option.recipe.get("_as_args_", ()):
            keywords.setdefault("args", {})[name.removeprefix("args.")] = value
        elif value == "auto":
            keywords[name] = None
        else:
            keywords[name] = expand_home(value) if option.type_of(key).path else value
    recipe = _recipe(option, own)
    target = locate(recipe)
    try:
        return target(*recipe.get("_args_", ()), **keywords, **parts)
    except (Incompatible, EvaluationError):
        raise
    except (TypeError, ValueError, OSError) as error:
        words = " ".join(
            f"{key}={show(value)[:80]}"
            for key, value in own.items()
            if value != option.defaults.get(key) and not option.type_of(key).path
        )
        where = f"{option.group}={option.name} {words}".strip()
        raise InputError(f"{where}: {error}") from None
