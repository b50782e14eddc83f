"""Short names for cells, made of the settings that set each apart."""

import json
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from pipeline.folder.plan import FORMULA, MOVES, POINT

if TYPE_CHECKING:  # it loads numpy, which `mosa run --help` must not wait for
    from pipeline.folder.records import CellRecord

Settings = Mapping[str, Any]

LABEL = "algorithm.label"
"""The name of another solver, whose runs a cell holds."""

_FILE_KEYS = (".file", ".reference")


def setting_text(value: Any) -> str:
    """A value as it would be typed on the command line."""
    if isinstance(value, str):
        return value
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(setting_text, value)) + "]"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return json.dumps(value, ensure_ascii=False)


def without_size(instance_label: str) -> str:
    return re.sub(r" n=\d+\b", "", instance_label)


def setting_keys(cells: Sequence[Settings]) -> list[str]:
    """Every key that some cell has, each placed after the key that it follows in its cell."""
    keys: list[str] = []
    for order in dict.fromkeys(map(tuple, cells)):
        at = 0
        for key in order:
            if key not in keys:
                keys.insert(at, key)
            at = keys.index(key) + 1
    return keys


def axes(cells: Sequence[Settings]) -> list[str]:
    """The keys on which the cells that have them differ."""
    return [
        key
        for key in setting_keys(cells)
        if len({setting_text(cell[key]) for cell in cells if key in cell}) > 1
    ]


def with_formulas(settings: Settings) -> dict[str, Any]:
    """The settings with each formula in place of its value: 10*n**3 is one budget at any size."""
    formulas = {key + FORMULA for key in settings}
    return {k: settings.get(k + FORMULA, v) for k, v in settings.items() if k not in formulas}


def formulas_that_meet(kept: Settings, merged: Settings) -> list[str]:
    """A note for each value of one cell that two requests for it wrote in different ways."""
    first, second = with_formulas(kept), with_formulas(merged)
    return [
        f"{key}={first[key]} and {key}={second[key]} make one cell where both are {kept[key]}. "
        "The report counts it only under the one that its folder had first."
        for key in first
        if key in second and first[key] != second[key] and kept[key] == merged[key]
    ]


def with_earlier_formulas(settings: Settings, earlier: Settings) -> dict[str, Any]:
    """The settings of a cell that is asked for again, which must stay in the series it was in."""
    kept = {}
    for key in with_formulas(settings):
        kept[key] = settings[key]
        source = earlier if key in earlier and earlier[key] == settings[key] else settings
        if key + FORMULA in source:
            kept[key + FORMULA] = source[key + FORMULA]
    if MOVES in earlier:  # its own moves, which only a command that compares them spells out
        kept.setdefault(MOVES, earlier[MOVES])
    return kept


def cell_labels(records: Sequence["CellRecord"]) -> list[str]:
    """A different label for each cell. One that no setting sets apart is named by its instance."""
    cells = [with_formulas(record.settings) for record in records]
    ids = [record.id for record in records]
    alone = [record.instance_label or record.id for record in records]
    varying = {*axes(cells), LABEL} - {POINT}
    keys = [key for key in setting_keys(cells) if key in varying]
    short = {key for key in keys if key.endswith(_FILE_KEYS) and _names_suffice(cells, key)}

    def label(cell: Settings, keys: Sequence[str]) -> str:
        keys = [key for key in keys if key != "algorithm.file" or LABEL not in cell]
        values = {k: _file_name(cell[k]) if k in short else cell[k] for k in keys if k in cell}
        return " ".join(f"{key}={setting_text(value)}" for key, value in values.items())

    names = [label(cell, keys) for cell in cells]
    # Cells may also differ in which keys they have, as `steps` against `time_limit`.
    twins: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        twins.setdefault(name, []).append(index)
    for group in twins.values():
        shared = set.intersection(*(set(cells[index]) for index in group))
        for index in group:
            own = label(cells[index], [key for key in cells[index] if key not in shared])
            names[index] = f"{names[index]} {own}".strip() or alone[index]
    # Equal settings remain where a file was edited between two runs.
    counts = Counter(names)
    return [n if counts[n] == 1 else f"{n} ({i})" for n, i in zip(names, ids, strict=True)]


def label_columns(cells: Sequence[Settings], shown: Sequence[int]) -> dict[str, list[str]]:
    """What the labels of the `shown` cells say, as a column of text for each setting."""
    cells = [with_formulas(cell) for cell in cells]
    keys = setting_keys(cells)

    def column(key: str) -> list[str]:
        short = key.endswith(_FILE_KEYS) and _names_suffice(cells, key)
        values = (cells[index].get(key, "") for index in shown)
        return [setting_text(_file_name(value) if short else value) for value in values]

    columns = {key: column(key) for key in keys}
    chosen = ({*axes(cells), LABEL} - {POINT}) & set(keys)
    if all(LABEL in cell for cell in cells if "algorithm.file" in cell):
        chosen.discard("algorithm.file")

    def different(keys: set[str]) -> int:
        return len({tuple(columns[key][row] for key in keys) for row in range(len(shown))})

    # Cells may also differ in which keys they have, as `steps` against `time_limit`.
    for key in keys:
        if different(chosen | {key}) > different(chosen):
            chosen.add(key)
    return {key: columns[key] for key in keys if key in chosen and any(columns[key])}


def _file_name(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_file_name(entry) for entry in value]
    return PurePath(value).name if isinstance(value, str) else value


def _names_suffice(cells: Sequence[Settings], key: str) -> bool:
    values = {setting_text(cell[key]): cell[key] for cell in cells if key in cell}
    return len({setting_text(_file_name(value)) for value in values.values()}) == len(values)
