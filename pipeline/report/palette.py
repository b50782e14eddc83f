"""Colours that stay apart for colour-blind readers: Okabe and Ito's, Paul Tol's, and viridis."""

from collections.abc import Sequence

import numpy as np

from pipeline.compare.options import contestant

INK = "#1a1a1a"
GREY = "#8c8c8c"

# A built-in option keeps its colour from one study to the next.
OPTION_COLORS = {
    "product": "#0072b2",
    "sum": "#d55e00",
    "weak": "#009e73",
    "strong": "#cc79a7",
    "composite": "#e69f00",
    "geometric": "#332288",
    "logarithmic": "#44aa99",
    "hajek": "#882255",
    "constant": "#999933",
    "linear": "#56b4e9",
    "optimal": "#cc3311",
    "saa": "#4477aa",
    "umosa": "#66ccee",
    "serafini": "#228833",
    "psa": "#ccbb44",
    "amosa": "#aa3377",
    "front": "#ee6677",
    "semo": "#7711aa",
    "gsemo": "#00bb99",
    "random": "#666666",
    "pls": "#884400",
    contestant("nsga2", "pymoo"): "#112255",
    contestant("nsga3", "pymoo"): "#9977ee",
    contestant("smsemoa", "pymoo"): "#77dd33",
    contestant("moead", "pymoo"): "#ee5500",
}
IMPORTED = "#ee33dd"
"""Of a study's first imported solver. Any others take spare colours."""
SPARE = ("#004488", "#bb5566", "#ddaa33", "#117733", "#33bbee", "#aa4499", "#ee7733", "#555555")

ORDERED = ("#440154", "#414487", "#2a788e", "#22a884", "#7ad151")
HEAT = ("#f7fbff", "#c6dbef", "#6baed6", "#2171b5", "#08306b")
DIVERGING = ("#b35806", "#f1a340", "#ffffff", "#998ec3", "#542788")


def ramp(count: int, colors: Sequence[str] = ORDERED) -> list[str]:
    """So many colours in order, for the values of a numeric setting."""
    stops = _channels(colors)
    at = np.linspace(0, len(colors) - 1, count)
    channels = [np.interp(at, np.arange(len(colors)), stops[:, c]) for c in range(3)]
    return ["#" + bytes(row).hex() for row in np.rint(channels).astype(np.uint8).T.tolist()]


def farthest(taken: Sequence[str]) -> str:
    """The spare colour that is least like any of these."""
    distances = np.linalg.norm(_channels(SPARE)[:, np.newaxis] - _channels(taken), axis=2)
    return SPARE[int(distances.min(axis=1).argmax())]


def distinct(colors: Sequence[str]) -> bool:
    """Whether a reader can tell each of these from all the others."""
    channels = _channels(colors)
    distances = np.linalg.norm(channels[:, np.newaxis] - channels, axis=2)
    return bool((distances[np.triu_indices(len(colors), 1)] > 60).all())


def _channels(colors: Sequence[str]) -> np.ndarray:
    return np.array([list(bytes.fromhex(color[1:])) for color in colors], dtype=float)
