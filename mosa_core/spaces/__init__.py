"""The sets that solutions are drawn from, each with its numbered, symmetric moves."""

from mosa_core.spaces.bits import Bits
from mosa_core.spaces.choice import Choice
from mosa_core.spaces.grid import Grid
from mosa_core.spaces.integer import Integer
from mosa_core.spaces.permutation import Permutation, Tour
from mosa_core.spaces.product import Product
from mosa_core.spaces.real import Real
from mosa_core.spaces.rows import Rows
from mosa_core.spaces.space import Space, SpaceFunctions
from mosa_core.spaces.subset import Subset
from mosa_core.spaces.variables import Variables

__all__ = [
    "Bits",
    "Choice",
    "Grid",
    "Integer",
    "Permutation",
    "Product",
    "Real",
    "Rows",
    "Space",
    "SpaceFunctions",
    "Subset",
    "Tour",
    "Variables",
]
