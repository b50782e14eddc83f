"""Optuna's trials, as `study.trials_dataframe().to_csv()` saves them."""

import re
from collections import Counter
from collections.abc import Sequence

from mosa_core.formats.columns import Columns
from mosa_core.formats.sheet import Row, Sheet
from mosa_core.formats.text import Text, guessing, quoted

_VALUE = re.compile(r"(?i)values?(?:_(.+))?")
_SIGNS = ("number", "datetime_start", "values_0", "params_.+")
_CONSTRAINT = re.compile(r"system_attrs_constraints(?::.+)?")
_STATES = ("COMPLETE", "PRUNED", "FAIL", "RUNNING", "WAITING")


def read_columns(
    text: Text, label: str | None = None, separator: str | None = None, numbered: bool = False
) -> Columns:
    """The columns of a table, which are `Trials` if Optuna wrote it."""
    with guessing():
        sheet = Sheet(text, separator)
    for header, row in zip(sheet.sample[:10], sheet.sample[1:], strict=False):
        if _is_header(header, row):
            return Trials(sheet, header, label)
    return Columns(sheet, label, numbered)


def _is_header(header: Row, row: Row) -> bool:
    """A table of one's own may have a `value` and one more of Optuna's names, but hardly two."""
    names = [cell.casefold() for cell in header.cells]
    if not any(map(_VALUE.fullmatch, names)):
        return False
    state = _state(row, names.index("state")) if "state" in names else ""
    if state and state not in _STATES and "datetime_start" not in names:
        return False
    signs = sum(any(re.fullmatch(sign, name) for name in names) for sign in _SIGNS)
    return signs + (state in _STATES) >= 2


def _state(row: Row, column: int) -> str:
    return row.at(column).removeprefix("TrialState.").upper()


class Trials(Columns):
    """The complete and feasible trials. Only their values are `numeric`; `number` labels them."""

    def __init__(self, sheet: Sheet, header: Row, label: str | None) -> None:
        self._header, names = header, [cell.casefold() for cell in header.cells]
        values = [column for column, name in enumerate(names) if _VALUE.fullmatch(name)]
        if "params" in names or names.count("values") > 1:
            cause = "Optuna's trials with a header of two rows: save them without multi_index=True"
            raise sheet.text.error(cause, header.line)
        _omit_unusable(sheet, header, values)
        super().__init__(sheet, label)
        self._metrics = {column: names[column].partition("_")[2] for column in values}
        if all(metric.isdecimal() for metric in self._metrics.values()):
            values.sort(key=lambda column: int(self._metrics[column]))
        self.numeric = values
        self.number = names.index("number") if "number" in names else None
        if label is None:
            self.label = self.number

    def objectives(self, names: Sequence[str]) -> list[int]:
        """The values of the objectives with these names, or else all values in their order."""
        by_name = {metric: column for column, metric in self._metrics.items()}
        by_name |= {self.names[column].casefold(): column for column in self.numeric}
        wanted = [name.casefold() for name in names]
        used = [by_name[name] for name in wanted] if by_name.keys() >= {*wanted} else self.numeric
        self.text.note(
            f"read as Optuna's trials, with the objectives {self.listed(used)} in that order. The "
            "file does not say which were maximised, so they are taken to point as the problem's do"
        )
        return used

    def _find_header(self, numbered: bool) -> tuple[int, int]:
        top = self.sheet.sample.index(self._header)
        return top, top + 1


def _omit_unusable(sheet: Sheet, header: Row, values: list[int]) -> None:
    """Keep the trials from which Optuna draws its own front.

    A pruned trial may have a value, but it is an intermediate one.
    """
    text, names = sheet.text, [cell.casefold() for cell in header.cells]
    state = names.index("state") if "state" in names else None
    constraints = [column for column, name in enumerate(names) if _CONSTRAINT.fullmatch(name)]
    reasons: dict[int, str] = {}
    trials = 0
    for row in sheet.rows(header.line + 1):
        trials += 1
        found = "COMPLETE" if state is None else _state(row, state)
        if found not in _STATES:
            cause = f"the state {quoted(found)} is none of Optuna's: {', '.join(_STATES)}"
            raise text.error(cause, row.line)
        if found != "COMPLETE":
            reasons[row.line] = found
        elif state is None and not any(row.at(column) for column in values):
            reasons[row.line] = "without values"
        elif not all(_is_met(text, row, column) for column in constraints):
            reasons[row.line] = "infeasible"
    if len(reasons) == trials:
        raise text.error("none of Optuna's trials is complete and feasible", header.line)
    if reasons:
        counts = ", ".join(f"{count:,} {why}" for why, count in Counter(reasons.values()).items())
        text.note(f"left out {len(reasons):,} of the {trials:,} trials: {counts}")
        sheet.omit(set(reasons))
    if state is None:
        text.note("without a column 'state', pruned trials cannot be told from complete ones")


def _is_met(text: Text, row: Row, column: int) -> bool:
    """A cell holds one constraint's value, or a list of them. Each is met at 0 or less."""
    cell = row.at(column)
    written = cell.strip("[]()").split(",") if cell.endswith(("]", ")")) else [cell]
    try:
        values = [float(each.replace(",", ".")) for each in written if each.strip()]
    except ValueError:
        raise text.error(f"the constraint {quoted(cell)} is not a number", row.line) from None
    return all(value <= 0 for value in values)
