"""The sets that solutions are drawn from, each with its numbered, symmetric moves."""

from mosa_core.spaces.bits import Bits
from mosa_core.spaces.grid import Grid
from mosa_core.spaces.permutation import Permutation, Tour
from mosa_core.spaces.product import Product
from mosa_core.spaces.rows import Rows
from mosa_core.spaces.space import Space, SpaceFunctions

__all__ = ["Bits", "Grid", "Permutation", "Product", "Rows", "Space", "SpaceFunctions", "Tour"]
