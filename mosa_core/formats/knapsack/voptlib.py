"""vOptLib: n, p and k; p lists of n profits; then k times n weights and their capacity."""

import re
from contextlib import suppress
from itertools import islice

from mosa_core import limits
from mosa_core.errors import InputError
from mosa_core.formats.knapsack import mobkp
from mosa_core.formats.stream import Stream, first_numbers
from mosa_core.formats.text import Text, guessing
from mosa_core.problems.knapsack import Knapsack

NAME = "vOptLib"


def matches(text: Text) -> bool:
    """Three sizes stand on a line each. A mobkp file may start so too, and then comes first."""
    try:
        top = list(islice(text.lines(first_numbers(text)[0].start), 4))
        if len(top) < 4 or not all(re.fullmatch(r"[0-9]{1,15}", line.content) for line in top[:3]):
            return False
        stream = Stream(text, top[3].start)
    except InputError:
        return False
    items, objectives, constraints = (int(line.content) for line in top[:3])
    if stream.width() != objectives + 1:  # as a row of mobkp would be
        return True
    with suppress(InputError):
        mobkp.read(text)
        return False
    return items == objectives + 1 and stream.left == objectives * items + constraints * (items + 1)


def read(text: Text) -> tuple[Knapsack, None]:
    with guessing("a vOptLib file"):
        stream = Stream(text, first_numbers(text)[0].start)
        size = stream.count("the number of items", 1, limits.MAX_SIZE)
        objectives = stream.count("the number of objectives", 1, limits.MAX_OBJECTIVES)
        constraints = stream.count("the number of constraints", 1, limits.MAX_OBJECTIVES)
        profits = stream.take(objectives * size, "the profits").reshape(objectives, size)
        loads = stream.take(constraints * (size + 1), "the weights and capacities")
        stream.require(loads >= 0, "a weight or a capacity must be 0 or more")
        stream.finish("the weights and capacities")
    loads = loads.reshape(constraints, size + 1)
    with text.blame():
        limits.check_numbers("this instance", profits.size + loads.size)
        return Knapsack(profits, loads[:, :-1], loads[:, -1]), None
