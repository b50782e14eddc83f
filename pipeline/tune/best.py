"""best.yaml: a study file with the winner's settings, for any problem."""

from collections.abc import Container

from pipeline.plan.catalog import Option, is_study_wide
from pipeline.plan.interpolation import reached_from
from pipeline.plan.request import Sweep
from pipeline.plan.saved import portable, to_yaml


def best_yaml(grid: Sweep, used: Container[str], about: str) -> str:
    """`grid` is the winner's. Its seed stays out, since it was no part of what was chosen."""
    lines = [about, "Run it with: mosa run study=best.yaml problem=..."]
    objects = {key: value for key, (value,) in grid.items() if isinstance(value, Option)}
    for key, option in objects.items():
        lines.append(f"{key} was the Python object {option.name}, which a file cannot hold.")
    own = [key for key in grid if key in used and key != "seed" and not is_study_wide(key)]
    needed = reached_from([key for key in own if key not in objects], grid)
    kept = portable({key: values for key, values in grid.items() if key in needed})
    # In a study file a list is a sweep, so a value that is a list keeps the one around it.
    settings = {key: v if isinstance(v[0], list) else v[0] for key, v in kept.items()}
    comments = "".join(f"# {' '.join(line.split())}\n" for line in lines)
    return comments + to_yaml({"grids": [settings]})
