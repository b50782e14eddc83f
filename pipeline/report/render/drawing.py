"""A figure drawn by matplotlib, at the width of a paper's page."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterable
from itertools import compress
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import XAxis, YAxis
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure as Canvas
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from pipeline.report.facets import spread
from pipeline.report.figure import Axis, Figure, Panel, Series, Tiles
from pipeline.wording import SUBSCRIPTED, number, shorten

PAGE_WIDTH = 7.0  # inches
POINTS_A_PIXEL = 0.62
MARKERS = {"circle": "o", "square": "s", "diamond": "D", "up": "^", "down": "v", "star": "*"}
MARKERS |= {"plus": "+", "cross": "x"}
STYLE: Any = {
    "font.size": 7.5,
    "axes.titlesize": 7.5,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "grid.color": "#eceef0",
    "grid.linewidth": 0.6,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "legend.frameon": False,
    "mathtext.default": "regular",
    "text.usetex": False,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "mosa",
}
UNDATED: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}


def images(figure: Figure, formats: Iterable[str] = tuple(UNDATED)) -> dict[str, bytes]:
    """The figure's file in each of these formats."""
    files = {}
    # Near 1e308, matplotlib's spare ticks beyond an axis overflow. They are never drawn.
    with mpl.rc_context(STYLE), warnings.catch_warnings(), np.errstate(over="ignore"):
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        warnings.filterwarnings("ignore", "constrained_layout not applied")
        canvas = draw(figure)
        # A colour bar comes after the panels. Its ticks depend on its length, not yet known.
        for axes in canvas.axes[: len(figure.panels)]:
            _fix_ticks(axes.xaxis)
            _fix_ticks(axes.yaxis)
        # Laid out once: with an engine in place, each format would be drawn twice.
        ConstrainedLayoutEngine().execute(canvas)
        canvas.set_layout_engine(None)
        for kind in formats:
            buffer = io.BytesIO()
            canvas.savefig(buffer, format=kind, dpi=220, metadata=UNDATED[kind])
            files[kind] = buffer.getvalue()
    return files


def _fix_ticks(axis: XAxis | YAxis) -> None:
    """Choose the ticks and their text once, where matplotlib would at every measuring and drawing.

    Those beyond the limits are dropped, since a tick is costly to make even if it is never drawn.
    """
    scaled = axis.get_transform().transform
    low, high = sorted(scaled(axis.get_view_interval()))
    margin = 1e-6 * (high - low)
    for ticks, found in (
        (axis.major, axis.get_majorticklocs()),
        (axis.minor, axis.get_minorticklocs()),
    ):
        places, formatter = np.asarray(found, dtype=float), ticks.formatter
        assert formatter
        texts = formatter.format_ticks(list(places))
        shown = (low - margin <= scaled(places)) & (scaled(places) <= high + margin)
        fixed = ticker.FixedFormatter(list(compress(texts, shown)))
        fixed.set_offset_string(formatter.get_offset())
        ticks.locator, ticks.formatter = ticker.FixedLocator(list(places[shown])), fixed
    axis.remove_overlapping_locs = False


@mpl.rc_context(STYLE)
def draw(figure: Figure) -> Canvas:
    columns = max(1, min(figure.columns, len(figure.panels)))
    names = [name for panel in figure.panels for name in panel.y.categories or ()]
    wide = columns > 1 or any(p.y.hidden for p in figure.panels) or any(len(n) > 24 for n in names)
    width = PAGE_WIDTH if wide else 0.62 * PAGE_WIDTH
    lines = [figure.panels[i : i + columns] for i in range(0, len(figure.panels), columns)]
    heights = [max(_height(panel, width / columns) for panel in line) for line in lines]
    legend = spread(figure.legend(), 30)
    across = int(width / (0.55 + 0.058 * max((len(s.label) for s in legend), default=0)))
    across = max(1, min(across + 1, len(legend)))
    height = sum(heights) + 0.85 * len(lines) + 0.18 * math.ceil(len(legend) / across)
    canvas = Canvas((width, height), layout="constrained")
    layout = canvas.add_gridspec(len(lines), columns, height_ratios=heights)
    colors = None
    if figure.scale:
        ramp = LinearSegmentedColormap.from_list("", list(figure.scale.colors))
        colors = ScalarMappable(Normalize(*figure.scale.limits), ramp)
    for i, panel in enumerate(figure.panels):
        _panel(canvas.add_subplot(layout[divmod(i, columns)]), panel, colors, width / columns)
    if figure.scale and colors:
        size = min(1, 1.8 / sum(heights))
        canvas.colorbar(colors, ax=canvas.axes, shrink=size, label=_wrapped(figure.scale.label, 30))
    if legend:
        plain: dict[str, Any] = {"markersize": 4.5, "alpha": 1, "linewidth": 1.1}
        handles = [Line2D([], [], **_look(series) | plain) for series in legend]
        labels = [_text(shorten(s.label, 60)) for s in legend]
        canvas.legend(handles, labels, loc="outside upper center", ncols=across, columnspacing=1.2)
    return canvas


def _height(panel: Panel, width: float) -> float:
    return max(0.5, 0.14 * panel.rows) if panel.rows else min(2.3, max(1.15, 0.56 * width))


def _text(text: str) -> str:
    """A user's dollar sign stays one; only our own symbols become mathematics."""
    return SUBSCRIPTED.sub(r"\1$_{\2}$", text.replace("$", r"\$"))


def _wrapped(text: str, length: int) -> str:
    return _text("\n".join(textwrap.wrap(shorten(text, 4 * length), length)))


def _look(series: Series) -> dict[str, Any]:
    marker = series.marker or ("circle" if series.kind == "points" else None)
    return {
        "color": series.color,
        "alpha": series.opacity,
        "linestyle": "none" if series.kind == "points" else (0, (4, 2.4)) if series.dashed else "-",
        "linewidth": series.width * 0.72,
        "drawstyle": "steps-post" if series.kind == "step" else "default",
        "marker": MARKERS.get(marker or "", "none"),
        "markersize": series.size * POINTS_A_PIXEL * (1.5 if marker == "star" else 1),
        "markerfacecolor": "none" if series.hollow else series.color,
        "markeredgewidth": 0.8 if series.hollow else 0,
    }


def _drawable(values: Any, axis: Axis) -> np.ndarray:
    array = np.asarray(values, dtype=float)
    return np.where(np.isfinite(array) & ((array > 0) | (not axis.log)), array, np.nan)


def _series(axes: Axes, series: Series, panel: Panel) -> None:
    x, y = _drawable(series.x, panel.x), _drawable(series.y, panel.y)
    if series.low is not None and series.high is not None:
        along = panel.x if series.horizontal else panel.y
        low, high = _drawable(series.low, along), _drawable(series.high, along)
        if series.kind != "points":
            axes.fill_between(x, low, high, color=series.color, alpha=0.16, linewidth=0)
        elif series.horizontal:
            axes.hlines(y, low, high, colors=series.color, linewidth=1)
        else:
            axes.vlines(x, low, high, colors=series.color, linewidth=1)
    (line,) = axes.plot(x, y, **_look(series))
    if series.shift:
        inches = series.shift * POINTS_A_PIXEL / 72
        shift = ScaledTranslation(inches, 0, axes.figure.dpi_scale_trans)
        line.set_transform(axes.transData + shift)


def _tiles(axes: Axes, tiles: Tiles, colors: ScalarMappable, room: float) -> None:
    x0, x1, y0, y1 = np.array([tiles.left, tiles.right, tiles.bottom, tiles.top], dtype=float)
    corners = np.array([[x0, y0], [x1, y0], [x1, y1], [x0, y1]]).transpose(2, 0, 1)
    fills = colors.to_rgba(np.asarray(tiles.values, dtype=float))
    edges, width = ("white", 1.0) if tiles.texts else (fills, 0.1)
    axes.add_collection(
        PolyCollection(list(corners), facecolors=fills, edgecolors=edges, linewidths=width)
    )
    if tiles.texts and room / len(np.unique(x0)) > 0.4:
        for text, (x, y), fill in zip(tiles.texts, corners.mean(axis=1), fills, strict=True):
            ink = "white" if fill[:3] @ [0.3, 0.59, 0.11] < 0.55 else "black"
            axes.text(x, y, _text(text), ha="center", va="center", color=ink, fontsize=6.5)


def _axis(axes: Axes, name: str, axis: Axis, room: float) -> None:
    """`room` is the axis's length, roughly, in inches."""
    own = getattr(axes, f"{name}axis")
    axes.set(**{f"{name}label": _wrapped(axis.label, max(24, int(room * 19)))})
    if axis.categories is not None:
        last = len(axis.categories) - 0.5
        axes.set(**{f"{name}lim": (-0.5, last) if name == "x" else (last, -0.5)})
        labels = [shorten(category, 48) for category in axis.categories]
        slanted = name == "x" and 0.075 * max(map(len, labels), default=0) * len(labels) > room
        turn = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
        own.set_ticks(range(len(labels)), [_text(label) for label in labels], **turn)
        return
    if axis.log:
        own.set_major_locator(ticker.LogLocator(numticks=max(4, int(room * 3))))
        low, high = sorted(own.get_view_interval())
        if high > 30 * low:
            own.set_minor_locator(ticker.NullLocator())
    else:
        wanted = max(3, min(6, int(room * (2 if name == "x" else 3.5))))
        own.set_major_locator(ticker.MaxNLocator(wanted, steps=[1, 2, 5, 10]))
    if axis.limits:
        low, high = axis.limits
        pad, ratio = 0.04 * (high - low), (high / low) ** 0.04 if axis.log else 1
        limits = (low / ratio, high * ratio) if axis.log else (low - pad, high + pad)
        axes.set(**{f"{name}lim": limits})
    if axis.ticks is not None:
        own.set_ticks(list(axis.ticks), [number(tick, 6) for tick in axis.ticks])
        own.set_minor_locator(ticker.NullLocator())


def _panel(axes: Axes, panel: Panel, colors: ScalarMappable | None, width: float) -> None:
    axes.set(xscale="log" if panel.x.log else "linear", yscale="log" if panel.y.log else "linear")
    if panel.tiles and colors:
        _tiles(axes, panel.tiles, colors, width)
    for series in panel.series:
        _series(axes, series, panel)
    for guide in (guide for guide in panel.guides if math.isfinite(guide.at)):
        upright = guide.axis == "x"
        (axes.axvline if upright else axes.axhline)(guide.at, color="#555", ls=":", lw=0.7)
        place = axes.get_xaxis_transform() if upright else axes.get_yaxis_transform()
        at, offset = ((guide.at, 1), (2, -7)) if upright else ((0, guide.at), (3, 2))
        axes.annotate(_text(guide.text), at, offset, place, "offset points", fontsize=6.5)
    for label in panel.labels:
        align, shift = {"start": ("left", 3), "middle": ("center", 0), "end": ("right", -3)}[
            label.anchor
        ]
        look: dict[str, Any] = {"ha": align, "va": "center", "fontsize": 6.5}
        axes.annotate(
            _text(label.text), (label.x, label.y), (shift, 0), textcoords="offset points", **look
        )
    axes.autoscale_view()
    _axis(axes, "x", panel.x, width - 0.5)
    _axis(axes, "y", panel.y, _height(panel, width))
    titles = [_wrapped(part, int(width * 15)) for part in (panel.title, panel.subtitle) if part]
    axes.set_title("\n".join(titles), y=1)  # a given height spares measuring the axes
    axes.grid(not panel.tiles and not panel.y.hidden)
    if panel.y.hidden:
        axes.yaxis.set_visible(False)
        axes.spines.left.set_visible(False)
        axes.set(xlim=panel.x.limits, ylim=panel.y.limits)
    if panel.tiles and panel.tiles.texts:
        axes.spines[:].set_visible(False)
        axes.tick_params(length=0)
