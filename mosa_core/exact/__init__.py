"""The law of X_k and the chain's long-run figures, computed instead of simulated.

`ExactChain` is the way in from Python. `assess`, `analyse` and `disagreement` serve a study.
"""

from typing import TYPE_CHECKING

from mosa_core.loading import lazy_names

if TYPE_CHECKING:
    from mosa_core.exact.agreement import disagreement
    from mosa_core.exact.analysis import analyse
    from mosa_core.exact.budget import assess
    from mosa_core.exact.chain import ExactChain, critical_depth
    from mosa_core.exact.results import Analysis, Assessment
else:
    __getattr__, __dir__ = lazy_names(__name__)

__all__ = [
    "Analysis",
    "Assessment",
    "ExactChain",
    "analyse",
    "assess",
    "critical_depth",
    "disagreement",
]
