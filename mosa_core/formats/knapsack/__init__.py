"""Knapsacks. Each benchmark format says whether a text `matches` it; the rest are item lists."""

from typing import Any

import numpy as np

from mosa_core.formats.knapsack import items, mobkp, pisinger, voptlib, zitzler_thiele
from mosa_core.formats.text import Text
from mosa_core.problems.knapsack import Knapsack

# mobkp comes last, because it takes any other file that starts with a few numbers.
_BENCHMARKS = (zitzler_thiele, voptlib, pisinger, mobkp)

FORMATS = "; ".join(each.NAME for each in (*_BENCHMARKS, items))


def read(text: Text, **options: Any) -> tuple[Knapsack, np.ndarray | None]:
    # Pisinger's rows look like those of an item list, which the options show the file to be.
    candidates = (each for each in _BENCHMARKS if not (options and each is pisinger))
    benchmark = next((each for each in candidates if each.matches(text)), None)
    if benchmark is None:
        return items.read(text, **options), None
    for name in options:
        raise text.error(f"problem.{name} is for an item list with a header, which this is not")
    return benchmark.read(text)
