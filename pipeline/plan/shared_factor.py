"""`schedule.factor` in a command that has both `hajek` and `logarithmic`.

In release 0.1.0 only `hajek` took that key, and such a command must go on making the same cells.
"""

from pipeline.plan.catalog import Catalog, Option
from pipeline.plan.request import Sweep

KEY = "schedule.factor"
NOTE = (
    f"Beside another schedule that takes {KEY}, such as hajek, logarithmic ignores it. To scale "
    "logarithmic, run it in a command of its own, into the same folder."
)


def without_shared_factor(grids: list[Sweep], catalog: Catalog) -> list[Sweep] | None:
    """Give `logarithmic` grids of its own without the factor, or return None if none is needed."""
    # The options of a repeated study are objects, and its grids have been through this before.
    takers = {
        name: _is_logarithmic(option)
        for grid in grids
        for name in grid.get("schedule", [])
        if KEY in grid and isinstance(name, str)
        if (option := catalog.option("schedule", name)).takes(KEY)
    }
    if len(set(takers.values())) < 2:
        return None
    parted = []
    for grid in grids:
        ours = [name for name in grid.get("schedule", []) if KEY in grid and takers.get(name)]
        if others := [name for name in grid.get("schedule", []) if name not in ours]:
            parted.append(grid | {"schedule": others})
        if ours:
            parted.append({k: v for k, v in grid.items() if k != KEY} | {"schedule": ours})
        elif not others:
            parted.append(grid)
    return parted


def _is_logarithmic(option: Option) -> bool:
    return str(option.recipe.get("_target_", "")).endswith("schedules.Logarithmic")
