"""Another solver's runs, which take part in a study as the chains of a cell.

`Imported` searches nothing, and is no `Algorithm`. It becomes one, a `Replay`, on an instance.
"""

from mosa_core.algorithms.imported.settings import Imported

__all__ = ["Imported"]
