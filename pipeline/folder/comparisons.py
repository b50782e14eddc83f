"""comparisons.csv: a row for each test behind a study's findings."""

from pathlib import Path

import pandas as pd

NAME = "comparisons.csv"
COLUMNS = (
    *("axis", "a", "b", "metric", "within", "unit", "n", "effect", "low", "high"),
    *("p", "weight", "p_adjusted", "winner", "test", "n_a", "n_b", "matches"),
)
_TEXTS = ("axis", "a", "b", "metric", "within", "unit", "winner", "test")


def read_comparisons(folder: Path) -> pd.DataFrame:
    """Empty if no report of this release has been written there."""
    try:
        return pd.read_csv(
            folder / NAME,
            dtype=dict.fromkeys(_TEXTS, str),
            keep_default_na=False,  # an option may be named null or NA
            na_values=[""],
        )
    except FileNotFoundError:
        return pd.DataFrame(columns=list(COLUMNS))
