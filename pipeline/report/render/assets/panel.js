// A Panel of figure.py as Plotly's traces and layout.

const SYMBOLS = { up: "triangle-up", down: "triangle-down", plus: "cross-thin", cross: "x-thin" };
const ROW_HEIGHT = 18;
const QUIET = { hoverinfo: "skip", showlegend: false };

const drawable = (values, axis) => values.map((v) => (Number.isFinite(v) && (v > 0 || !axis.log) ? v : null));
const position = (axis, value) => (axis.log ? Math.log10(value) : value);

// One closed outline for each stretch on which the band is known.
function band(s, x, low, high) {
  const runs = [[]];
  x.forEach((v, i) => (v === null || low[i] === null || high[i] === null ? runs.push([]) : runs.at(-1).push(i)));
  const outline = (there, back) => runs.flatMap((run) => [...run.map((i) => there[i]), ...run.map((i) => back[i]).reverse(), null]);
  return { ...QUIET, mode: "none", x: outline(x, x), y: outline(low, high), fill: "toself", fillcolor: s.color, opacity: 0.16 };
}

function seriesTraces(s, panel, pixelsAUnit) {
  const x = drawable(s.x.map((v) => v + s.shift / pixelsAUnit), panel.x);
  const y = drawable(s.y, panel.y);
  const marks = {
    x, y, opacity: s.opacity, hoverinfo: "none", showlegend: false, cliponaxis: s.kind !== "points",
    mode: s.kind === "points" ? "markers" : s.marker ? "lines+markers" : "lines",
    line: { color: s.color, width: s.width * 1.1, dash: s.dashed ? "5px,3px" : "solid", shape: s.kind === "step" ? "hv" : "linear" },
    marker: {
      color: s.color, size: s.size * (s.marker === "square" ? 0.85 : 1),
      symbol: (SYMBOLS[s.marker] ?? s.marker ?? "circle") + (s.hollow ? "-open" : ""),
      line: { color: s.color, width: !s.hollow ? 0 : s.size < 6 ? 0.8 : 1.2 },
    },
  };
  if (!s.low || !s.high) return { marks };
  const [along, at] = s.horizontal ? [panel.x, x] : [panel.y, y];
  const [low, high] = [drawable(s.low, along), drawable(s.high, along)];
  if (s.kind !== "points") return { marks, band: band(s, x, low, high) };
  const reach = (ends) => ends.map((end, i) => (low[i] === null || high[i] === null ? null : Math.abs(end - at[i])));
  marks[s.horizontal ? "error_x" : "error_y"] = { array: reach(high), arrayminus: reach(low), color: s.color, thickness: 1.6, width: 0 };
  return { marks };
}

function colorAt({ limits: [low, high], colors }, value) {
  const at = Math.min(1, Math.max(0, (value - low) / (high - low))) * (colors.length - 1);
  const i = Math.min(Math.floor(at), colors.length - 2);
  const channel = (color, c) => parseInt(color.substr(1 + 2 * c, 2), 16);
  return [0, 1, 2].map((c) => Math.round(channel(colors[i], c) * (i + 1 - at) + channel(colors[i + 1], c) * (at - i)));
}

// Tiles are bars that need not start at zero. Their text is a trace of its own.
function tilesTraces(t, scale) {
  const middle = (from, to) => from.map((start, i) => (start + to[i]) / 2);
  const fills = t.values.map((value) => colorAt(scale, value));
  const texts = t.texts && {
    ...QUIET, mode: "text", x: middle(t.left, t.right), y: middle(t.bottom, t.top), text: t.texts.map((text) => forPlotly(text)),
    textfont: { color: fills.map(([r, g, b]) => (0.3 * r + 0.59 * g + 0.11 * b < 140 ? "#fff" : "#1a1a1a")) },
  };
  const bars = {
    type: "bar", hoverinfo: "none", showlegend: false,
    x: middle(t.left, t.right), width: t.left.map((left, i) => Math.abs(t.right[i] - left)),
    base: t.bottom, y: t.top.map((top, i) => top - t.bottom[i]),
    marker: { color: fills.map((fill) => `rgb(${fill})`), line: { color: "#fff", width: t.texts ? 1.5 : 0 } },
  };
  return texts ? [bars, texts] : [bars];
}

function valuesOn(panel, name) {
  const bounds = (s) => (s.low && s.high && s.horizontal === (name === "x") ? [s.low, s.high] : []);
  const edges = (name === "x" ? ["left", "right"] : ["bottom", "top"]).map((edge) => panel.tiles?.[edge] ?? []);
  const guides = panel.guides.filter((guide) => guide.axis === name).map((guide) => guide.at ?? NaN);
  return [...panel.series.flatMap((s) => [s[name], ...bounds(s)]), ...edges, guides].flat();
}

function rangeOf(axis, values, margin) {
  const ends = (axis.limits ?? values).map((v) => position(axis, v)).filter(Number.isFinite);
  const [low, high] = ends.length ? [Math.min, Math.max].map((pick) => ends.reduce((a, b) => pick(a, b))) : [0, 1];
  const single = high - low <= 1e-12 * Math.abs(high);
  const pad = !single ? margin * (high - low) : axis.log ? 0.5 : Math.abs(high) * 0.1 || 1;
  return [low - pad, high + pad];
}

// `length` and the least `spacing` of ticks are in pixels.
function axisLayout(axis, values, length, spacing, names, margin) {
  const layout = {
    type: axis.log ? "log" : "linear", visible: !axis.hidden, automargin: true, zeroline: false,
    title: { text: forPlotly(...wrap(axis.label, length + 30)), standoff: 6, font: { size: FONT_SIZE } },
    showline: true, linecolor: "#555", ticks: "outside", ticklen: 4, tickcolor: "#555", gridcolor: "#eceef0",
    exponentformat: "power", minexponent: axis.log ? 0 : 5, separatethousands: true, ticklabeloverflow: "allow",
  };
  if (names) {
    const ticks = { tickvals: names.map((_, i) => i), ticktext: names.map((lines) => forPlotly(...lines)) };
    return { ...layout, ...ticks, range: [-0.5, names.length - 0.5], showgrid: false };
  }
  const [low, high] = (layout.range = rangeOf(axis, values, margin));
  if (axis.ticks) return { ...layout, tickvals: axis.ticks, ticktext: axis.ticks.map((tick) => formatNumber(tick)) };
  const most = Math.max(4, Math.floor(length / spacing));
  if (!axis.log) return { ...layout, nticks: most };
  // Plotly marks powers of ten alone if a tick has over 0.7 decades, and 1, 2 and 5 if over 0.3.
  if (high - low > 2.2) return { ...layout, nticks: Math.min(most + 3, Math.floor((high - low) / 0.71)) };
  return { ...layout, nticks: high - low < 1 ? 4 : Math.floor((high - low) / 0.31), tickformat: ",~g" };
}

// How wide a panel must be for its names of rows and columns.
function leastWidth(panel) {
  const rows = Math.min(widest(panel.y.categories ?? []), 190);
  return Math.max(225, rows + Math.max(160, 34 * (panel.x.categories?.length ?? 0)));
}

// The labels in their lines, and the room that they leave. The height is known before drawing.
function measure(panel, width, tallest) {
  const rows = panel.y.categories?.map((name) => wrap(name, width * 0.5));
  const labels = panel.labels.map((label) => wrap(label.text, panel.y.hidden ? width * 0.3 : width));
  const outside = (anchor) => widest(labels.filter((_, i) => panel.y.hidden && panel.labels[i].anchor === anchor).flat());
  const left = 12 + Math.max(outside("end"), rows ? widest(rows.flat()) : panel.y.hidden ? 0 : 26) + (panel.y.label ? 18 : 0);
  const right = 12 + outside("start");
  const across = Math.max(60, width - left - right);
  const slanted = Boolean(panel.x.categories) && widest(panel.x.categories) + 4 > across / panel.x.categories.length;
  const columns = panel.x.categories?.map((name) => wrap(name, 220));
  const steep = slanted && across / columns.length < 26 * Math.max(...columns.map((lines) => lines.length));
  const below = slanted ? widest(columns.flat()) * (steep ? 1 : 0.6) + 18 : 20;
  const bottom = below + (panel.x.label ? 6 + LINE_HEIGHT * wrap(panel.x.label, across + 30).length : 2);
  const lines = Math.max(1, ...[...(rows ?? []), ...labels].map((each) => each.length));
  const stacked = Math.max(panel.rows * ROW_HEIGHT, (rows?.length ?? panel.rows) * (lines * LINE_HEIGHT + 3));
  const tall = panel.rows ? stacked + 6 : tallest ?? Math.min(260, Math.max(150, width * 0.54));
  const angle = !slanted ? 0 : steep ? -90 : -35;
  return { width, height: 8 + tall + bottom, margin: { l: left, r: right, t: 8, b: bottom }, across, tall, rows, columns, labels, angle };
}

function guidesAndLabels(panel, box) {
  const [shapes, annotations] = [[], []];
  for (const { axis, at, text } of panel.guides.filter((g) => Number.isFinite(position(panel[g.axis], g.at ?? NaN)))) {
    const other = axis === "x" ? "y" : "x";
    const across = { [`${other}ref`]: "paper", [`${other}0`]: 0, [`${other}1`]: 1, [`${axis}0`]: at, [`${axis}1`]: at };
    shapes.push({ ...across, type: "line", line: { color: "#555", width: 1, dash: "1.5px,2.5px" } });
    const place = axis === "x" ? { y: 1, yanchor: "top" } : { x: 0, xanchor: "left", yshift: -8 };
    if (text) annotations.push({ ...place, text: forPlotly(text), [`${other}ref`]: "paper", [axis]: position(panel[axis], at) });
  }
  panel.labels.forEach(({ x, y, anchor }, i) => {
    const [xanchor, xshift] = { start: ["left", 5], middle: ["center", 0], end: ["right", -5] }[anchor];
    const place = { x: position(panel.x, x ?? NaN), y: position(panel.y, y ?? NaN), xanchor, xshift };
    if (Number.isFinite(place.x + place.y)) annotations.push({ ...place, text: forPlotly(...box.labels[i]), align: xanchor });
  });
  return { shapes, annotations: annotations.map((each) => ({ ...each, showarrow: false, bgcolor: "rgba(255,255,255,0.75)" })) };
}

// `sources` says which series, or tiles, each trace shows.
function toPlotly(panel, scale, box) {
  // However narrow the panel, a shifted mark stays within its own category.
  const pixelsAUnit = Math.max(box.across / (panel.x.categories?.length ?? 1), ...panel.series.map((s) => Math.abs(s.shift) / 0.35));
  const drawn = panel.series.map((s) => seriesTraces(s, panel, pixelsAUnit));
  const below = [...(panel.tiles ? tilesTraces(panel.tiles, scale) : []), ...drawn.flatMap((each) => each.band ?? [])];
  const xaxis = axisLayout(panel.x, valuesOn(panel, "x"), box.across, 70, box.columns, panel.y.hidden ? 0.002 : 0.035);
  const yaxis = axisLayout(panel.y, valuesOn(panel, "y"), box.tall, 34, box.rows, panel.y.hidden ? 0 : 0.04);
  if (box.columns) xaxis.tickangle = box.angle;
  if (box.rows) Object.assign(yaxis, { range: yaxis.range.reverse(), showgrid: true });
  if (panel.tiles || panel.y.hidden) xaxis.showgrid = yaxis.showgrid = false;
  if (panel.tiles?.texts) for (const axis of [xaxis, yaxis]) Object.assign(axis, { showline: false, ticks: "" });
  const layout = {
    xaxis, yaxis, ...guidesAndLabels(panel, box), width: box.width, height: box.height, margin: box.margin,
    font: { family: FONT, size: FONT_SIZE, color: "#333" }, showlegend: false, hovermode: "closest", barmode: "overlay",
  };
  const sources = [...below.map((trace) => (trace.type === "bar" ? panel.tiles : null)), ...panel.series];
  return { traces: [...below, ...drawn.map((each) => each.marks)], layout, sources };
}
