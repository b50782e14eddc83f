"""Colours that stay apart for colour-blind readers: Okabe and Ito's, Paul Tol's, and viridis."""

from collections.abc import Sequence
from itertools import product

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
    "linear": "#5cb8f5",
    "optimal": "#cc3311",
    "saa": "#4477aa",
    "umosa": "#66ccff",
    "serafini": "#228833",
    "psa": "#ccbb44",
    "amosa": "#aa3377",
    "front": "#ee6677",
    "semo": "#7711aa",
    "gsemo": "#00bb99",
    "random": "#444444",
    "pls": "#995500",
    contestant("nsga2", "pymoo"): "#1111aa",
    contestant("nsga3", "pymoo"): "#9977ee",
    contestant("smsemoa", "pymoo"): "#77dd33",
    contestant("moead", "pymoo"): "#ee8800",
}
IMPORTED = "#ee33dd"
"""Of a study's first imported solver. Any others take spare colours."""
SPARE = ("#004488", "#bb5566", "#ddaa33", "#117733", "#33bbee", "#aa4499", "#ee7733", "#555555")

ORDERED = ("#440154", "#414487", "#2a788e", "#22a884", "#7ad151")
HEAT = ("#f7fbff", "#c6dbef", "#6baed6", "#2171b5", "#08306b")
DIVERGING = ("#b35806", "#f1a340", "#ffffff", "#998ec3", "#542788")

_YELLOW = "#ecd21c"
"""Viridis's end. It is faint on white, so a ramp goes that far only when it needs the room."""
_APART = 0.12
"""The distance in Oklab, where black to white is 1, at which two thin lines are told apart."""
_TO_CONES = np.array(
    [
        [0.4122214708, 0.5363325363, 0.0514459929],
        [0.2119034982, 0.6806995451, 0.1073969566],
        [0.0883024619, 0.2817188376, 0.6299787005],
    ]
)
_TO_OKLAB = np.array(
    [
        [0.2104542553, 0.7936177850, -0.0040720468],
        [1.9779984951, -2.4285922050, 0.4505937099],
        [0.0259040371, 0.7827717662, -0.8086757660],
    ]
)


def ramp(count: int, colors: Sequence[str] = ORDERED) -> list[str]:
    """So many colours in order, evenly spaced along these."""
    stops = _channels(colors)
    at = np.linspace(0, len(colors) - 1, count)
    channels = [np.interp(at, np.arange(len(colors)), stops[:, c]) for c in range(3)]
    return ["#" + bytes(row).hex() for row in np.rint(channels).astype(np.uint8).T.tolist()]


def ordered(count: int) -> list[str]:
    """So many colours from dark to light, for the rising values of a numeric setting."""
    return ramp(count, ORDERED if count <= len(ORDERED) else (*ORDERED, _YELLOW))


def unlike(taken: Sequence[str], count: int) -> list[str]:
    """So many more colours, each unlike the taken ones and those before it.

    The spare colours come first, as long as one of them stands apart.
    """
    chosen: list[str] = []
    if not count:
        return chosen
    colors = [*SPARE, *_line_colors()]
    places = _oklab(colors)
    # Black is the exact law's colour, and grey that of a series which has no such option.
    room = _distances(places, _oklab([*taken, INK, GREY])).min(axis=1)
    for _ in range(count):
        spare = room[: len(SPARE)]
        if not taken and spare.max() > _APART:
            best = int((spare > _APART).argmax())
        else:
            best = int((spare if spare.max() > _APART else room).argmax())
        chosen.append(colors[best])
        room = np.minimum(room, _distances(places, places[[best]])[:, 0])
    return chosen


def distinct(colors: Sequence[str]) -> bool:
    """Whether a reader can tell each of these from all the others."""
    places = _oklab(colors)
    return bool((_distances(places, places)[np.triu_indices(len(colors), 1)] > _APART).all())


def _line_colors() -> list[str]:
    """A lattice of colours, without those that are near black, faint on white, or glaring."""
    colors = ["#" + bytes(rgb).hex() for rgb in product(range(0, 256, 17), repeat=3)]
    lightness, a, b = _oklab(colors).T
    usable = (lightness > 0.35) & (lightness < 0.82) & (np.hypot(a, b) < 0.24)
    return [color for color, kept in zip(colors, usable, strict=True) if kept]


def _distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.asarray(np.linalg.norm(first[:, np.newaxis] - second, axis=2))


def _oklab(colors: Sequence[str]) -> np.ndarray:
    """Coordinates in which distance follows what the eye sees, as it does not in RGB."""
    rgb = _channels(colors).reshape(-1, 3) / 255
    linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    return np.asarray(np.cbrt(linear @ _TO_CONES.T) @ _TO_OKLAB.T)


def _channels(colors: Sequence[str]) -> np.ndarray:
    return np.array([list(bytes.fromhex(color[1:])) for color in colors], dtype=float)
