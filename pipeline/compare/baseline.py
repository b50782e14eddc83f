"""The setting against which the table of results marks all the others."""

from mosa_core.errors import InputError
from pipeline.compare.options import BUDGET, is_number, setting
from pipeline.compare.results import Arm, Results, grouped
from pipeline.wording import listing, option


def by_setting(results: Results) -> dict[str, list[Arm]]:
    """The arms by all their options but the budget, in the order of those options."""
    axes = [axis for axis in results.axes if axis not in BUDGET]
    places = {axis: {value: i for i, value in enumerate(results.options[axis])} for axis in axes}

    def position(arm: Arm) -> list[int]:
        return [places[axis].get(arm.options.get(axis, ""), -1) for axis in axes]

    return grouped(sorted(results.arms, key=position), lambda arm: arm.describe(axes))


def baseline_arms(results: Results, asked: str | None = None) -> list[Arm]:
    """`asked` gives enough of a setting's options to single it out, as in "sum,geometric".

    Without it, the baseline is the first of the settings that ran most often. No result decides.
    """
    settings = by_setting(results)
    if asked is None:
        return max(settings.values(), key=len, default=[])
    if asked in settings:
        return settings[asked]
    words = set(_words(asked))
    found = [label for label, arms in settings.items() if words and words <= _names(arms[0])]
    if len(found) == 1:
        return settings[found[0]]
    named = listing([f'"{label}"' for label in found or settings if label], 20)
    if not named:
        raise InputError(f"baseline {asked}: this study has no settings to compare")
    cause = "fits several settings" if found else "is none of this study's settings"
    raise InputError(f"baseline {asked} {cause}: {named}")


def _words(text: str) -> list[str]:
    """With numbers as the report writes them."""
    parts = (word.rpartition("=") for word in text.replace(",", " ").split())
    return [key + sign + (option(float(v)) if is_number(v) else v) for key, sign, v in parts]


def _names(arm: Arm) -> set[str]:
    own = [(axis, value) for axis, value in arm.options.items() if axis not in BUDGET]
    return set(_words(" ".join(f"{axis}={value} {setting(axis, value)}" for axis, value in own)))
