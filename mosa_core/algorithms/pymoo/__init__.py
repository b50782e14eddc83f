"""pymoo's evolutionary algorithms. pymoo itself is imported only when one of them runs."""

from mosa_core.algorithms.pymoo.algorithm import Pymoo

__all__ = ["Pymoo"]
