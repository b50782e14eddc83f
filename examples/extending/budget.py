"""Share a budget among four projects, for the most return and the least risk.

It needs allocation.py in mosa_core/spaces/.
"""

import numpy as np

from mosa_core import FunctionProblem
from mosa_core.spaces.allocation import Allocation

RETURNS = np.array([3, 5, 8, 9])
RISKS = np.array([1, 2, 4, 7])


def problem(size=10):
    return FunctionProblem(
        Allocation(units=size, bins=4),
        lambda x: (RETURNS @ x, RISKS @ (x * x)),
        names=("return", "risk"),
        maximize="return",
    )
