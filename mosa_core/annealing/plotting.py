"""A front as a matplotlib figure."""

from typing import Any

import numpy as np

from mosa_core.model.objectives import ObjectiveSpec


def plot_front(front: np.ndarray, spec: ObjectiveSpec, ax: Any, style: dict[str, Any]) -> Any:
    """`front` is in the user's sign."""
    import matplotlib.pyplot as plt

    ax = plt.subplots(layout="constrained")[1] if ax is None else ax
    names = [name.replace("$", r"\$") for name in spec.names]
    goals = ["maximised" if flag else "minimised" for flag in spec.maximize]
    if len(names) > 2:
        _parallel(front, spec.signs, ax, style)
        labels = [f"{name}\n({goal})" for name, goal in zip(names, goals, strict=True)]
        ax.set_xticks(range(len(names)), labels)
        return ax
    ax.scatter(front[:, 0], front[:, 1] if len(names) == 2 else np.zeros(len(front)), **style)
    ax.set_xlabel(f"{names[0]} ({goals[0]})")
    if len(names) == 2:
        ax.set_ylabel(f"{names[1]} ({goals[1]})")
    else:
        ax.set_yticks([])
    return ax


def _parallel(front: np.ndarray, signs: np.ndarray, ax: Any, style: dict[str, Any]) -> None:
    """A line for each point. Each objective runs from its worst value up to its best."""
    if len(front):
        points, first = front * signs, not hasattr(ax, "_front_ends")
        if first:  # a later front is drawn to the same scale, or its lines would read wrongly
            ax._front_ends = points.min(axis=0), points.max(axis=0)
        best, worst = ax._front_ends
        ranges = np.where(worst > best, worst - best, np.where(best != 0, abs(best), 1.0))
        heights = np.column_stack([1 - (points - best) / ranges, np.full(len(points), np.nan)])
        places = np.tile(np.arange(len(signs) + 1), len(points))
        ax.plot(places, heights.ravel(), **{"alpha": 0.6} | style)
        for s in range(len(signs) * first):
            ax.axvline(s, color="0.5", linewidth=0.8)
            for height, end, side in ((1.02, best, "bottom"), (-0.02, best + ranges, "top")):
                ax.text(s, height, f"{end[s] * signs[s] + 0.0:.4g}", ha="center", va=side)
        low, high = np.nanmin(heights) - 0.1, np.nanmax(heights) + 0.1
        shown = (-0.1, 1.1) if first else ax.get_ylim()
        ax.set_ylim(min(low, shown[0]), max(high, shown[1]))
    ax.set(yticks=[], ylabel="worst to best", xlim=(-0.3, len(signs) - 0.7))
