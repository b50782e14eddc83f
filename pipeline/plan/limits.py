"""The largest grids that are accepted. `mosa_core.limits` bounds each cell."""

MAX_CELLS = 100_000
MAX_COMPOSITIONS = 10_000
"""Combinations of a user's own config groups in one sweep."""
MAX_STUDY_BYTES = 4 * 2**20
MAX_NESTING = 8
"""Lists and mappings within one another, in a value or a study file."""
MAX_FORMULA = 300
"""Characters. With the bound on each result, it bounds the cost of a formula."""
MAX_SEED = 2**63 - 1
MAX_TIME_LIMIT = 1e7
MAX_NAME = 200
MAX_CPUS = 4096
