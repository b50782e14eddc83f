// One panel of figure.py as SVG. Text enters the page only as text nodes.

const SUBSCRIPTED = /(?<![\w])([XcΣ])_(k|K|0|1|m|opt)(?![\w])/;
const SHAPES = {
  square: [[-0.85, -0.85], [0.85, -0.85], [0.85, 0.85], [-0.85, 0.85]],
  diamond: [[0, -1.2], [1.2, 0], [0, 1.2], [-1.2, 0]],
  up: [[0, -1.15], [1.05, 0.8], [-1.05, 0.8]],
  down: [[0, 1.15], [1.05, -0.8], [-1.05, -0.8]],
  plus: [[0, 0], [0, -1.1], [0, 1.1], [0, 0], [-1.1, 0], [1.1, 0]],
  cross: [[0, 0], [-0.8, -0.8], [0.8, 0.8], [0, 0], [-0.8, 0.8], [0.8, -0.8]],
  star: Array.from({ length: 10 }, (_, i) => {
    const radius = i % 2 ? 0.55 : 1.35;
    return [radius * Math.sin((i * Math.PI) / 5), -radius * Math.cos((i * Math.PI) / 5)];
  }),
};
const ruler = document.createElement("canvas").getContext("2d");
ruler.font = `11.5px ${getComputedStyle(document.body).fontFamily}`;
const textWidth = (text) => ruler.measureText(text).width;
const widest = (ticks) => Math.max(0, ...ticks.map((tick) => textWidth(tick.text)));
const px = (value) => Math.round(value * 10) / 10;

function svg(parent, tag, attributes = {}) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return parent.appendChild(node);
}

function html(parent, tag, text = "") {
  return write(parent.appendChild(document.createElement(tag)), text);
}

function write(node, text) {
  let lowered = false;
  text.split(SUBSCRIPTED).forEach((part, i) => {
    const subscript = i % 3 === 2;
    if (!part) return;
    if (node instanceof SVGElement) {
      const dy = subscript ? 3 : lowered ? -3 : 0;
      svg(node, "tspan", subscript ? { dy, "font-size": "78%" } : { dy }).append(part);
      lowered = subscript;
    } else if (subscript) node.appendChild(document.createElement("sub")).append(part);
    else node.append(part);
  });
  return node;
}

function label(parent, text, x, y, anchor = "middle", attributes = {}) {
  return write(svg(parent, "text", { x: px(x), y: px(y), "text-anchor": anchor, fill: "#333", ...attributes }), text);
}

// Long names mostly differ at their end, so the middle goes.
function fitted(text, room) {
  let kept = Math.min(text.length, 200);
  const cut = () => (kept >= text.length ? text : text.slice(0, kept >> 1) + "…" + text.slice(-((kept + 1) >> 1)));
  while (kept > 4 && textWidth(cut()) > room) kept--;
  return cut();
}

function markerPath(shape, x, y, size) {
  const r = size / 2;
  if (!SHAPES[shape]) return `M${px(x - r)} ${px(y)}a${r} ${r} 0 1 0 ${size} 0a${r} ${r} 0 1 0 ${-size} 0`;
  return "M" + SHAPES[shape].map(([dx, dy]) => `${px(x + dx * r)} ${px(y + dy * r)}`).join("L") + "Z";
}

function stroke(s) {
  return {
    fill: "none", stroke: s.color, "stroke-width": s.width * 1.1, "stroke-linejoin": "round",
    "stroke-dasharray": s.dashed ? "5 3" : "none", opacity: s.opacity,
  };
}

function paint(s) {
  return s.hollow
    ? { fill: "none", stroke: s.color, "stroke-width": s.size < 6 ? 0.8 : 1.2, opacity: s.opacity }
    : { fill: s.color, opacity: s.opacity };
}

function swatch(parent, s) {
  const box = svg(parent, "svg", { width: s.kind === "points" ? 14 : 24, height: 14 });
  const middle = s.kind === "points" ? 7 : 12;
  if (s.kind !== "points") svg(box, "path", { d: "M0 7H24", ...stroke({ ...s, width: Math.min(s.width, 1.8) }), opacity: 1 });
  if (s.kind === "points" || s.marker) {
    svg(box, "path", { d: markerPath(s.marker, middle, 7, s.kind === "points" ? 9 : 6), ...paint(s), opacity: 1 });
  }
}

// The stretches of consecutive indices at which `drawable` holds.
function stretches(length, drawable) {
  const found = [[]];
  for (let i = 0; i < length; i++) drawable(i) ? found.at(-1).push(i) : found.push([]);
  return found.filter((stretch) => stretch.length);
}

function drawSeries(bands, layer, s, X, Y) {
  const at = (i, values = s.y) => `${px(X(s.x[i]))} ${px(Y(values[i]))}`;
  const visible = (i) => Number.isFinite(X(s.x[i]) + Y(s.y[i]));
  const runs = stretches(s.x.length, visible);
  if (s.low && s.high) {
    const along = s.horizontal ? X : Y;
    const bounded = stretches(s.x.length, (i) => visible(i) && Number.isFinite(along(s.low[i]) + along(s.high[i])));
    if (s.kind === "points") {
      const bar = (i) => s.horizontal
        ? `M${px(X(s.low[i]))} ${px(Y(s.y[i]))}H${px(X(s.high[i]))}`
        : `M${at(i, s.low)}L${at(i, s.high)}`;
      svg(layer, "path", { d: bounded.flat().map(bar).join(""), ...stroke(s) });
    } else {
      const band = (run) => "M" + [...run.map((i) => at(i, s.low)), ...run.map((i) => at(i, s.high)).reverse()].join("L") + "Z";
      svg(bands, "path", { d: bounded.map(band).join(""), fill: s.color, opacity: 0.16 });
    }
  }
  if (s.kind !== "points") {
    const next = (i) => (s.kind === "step" ? `H${px(X(s.x[i]))}V${px(Y(s.y[i]))}` : `L${at(i)}`);
    const d = runs.map((run) => `M${at(run[0])}` + run.slice(1).map(next).join("")).join("");
    svg(layer, "path", { d, ...stroke(s), class: "series" });
  }
  if (s.kind === "points" || s.marker) {
    const marks = runs.flat().map((i) => markerPath(s.marker, X(s.x[i]), Y(s.y[i]), s.size));
    for (const d of s.opacity < 1 ? marks : [marks.join("")]) svg(layer, "path", { d, ...paint(s), class: "series" });
  }
}

function drawTiles(layer, tiles, scale, X, Y) {
  tiles.values.forEach((value, i) => {
    const [x0, x1, y0, y1] = [X(tiles.left[i]), X(tiles.right[i]), Y(tiles.bottom[i]), Y(tiles.top[i])];
    const [r, g, b] = colorAt(scale, value);
    const edge = tiles.texts ? { stroke: "#fff", "stroke-width": 1.5 } : { "shape-rendering": "crispEdges" };
    svg(layer, "path", { d: `M${px(x0)} ${px(y0)}H${px(x1)}V${px(y1)}H${px(x0)}Z`, fill: `rgb(${r},${g},${b})`, ...edge });
    if (tiles.texts && textWidth(tiles.texts[i]) < Math.abs(x1 - x0) - 2) {
      const fill = 0.3 * r + 0.59 * g + 0.11 * b < 140 ? "#fff" : "#1a1a1a";
      label(layer, tiles.texts[i], (x0 + x1) / 2, (y0 + y1) / 2 + 4, "middle", { fill });
    }
  });
}

// The scales, and the box that leaves room for their labels.
function layOut(panel, series, width) {
  const values = (name) => [
    ...series.flatMap((s) => [s[name], ...(s.low && s.high && s.horizontal === (name === "x") ? [s.low, s.high] : [])]),
    ...(panel.tiles ? (name === "x" ? [panel.tiles.left, panel.tiles.right] : [panel.tiles.bottom, panel.tiles.top]) : []),
    panel.guides.filter((guide) => guide.axis === name).map((guide) => guide.at ?? NaN),
  ];
  const tall = panel.rows ? panel.rows * 18 + 6 : Math.min(260, Math.max(150, width * 0.54));
  const y = makeScale(panel.y, values("y"), tall / 45, { flip: true, margin: panel.y.hidden ? 0 : 0.04 });
  const titles = textWidth(panel.y.label) > tall + 20 ? panel.y.label.split(/ (?=\((?:upper|lower|against|m))/) : [panel.y.label];
  const outside = (anchor) => widest(panel.labels.filter((l) => panel.y.hidden && l.anchor === anchor));
  y.ticks.forEach((tick) => (tick.text = fitted(tick.text, width * 0.55)));
  const left = 8 + (panel.y.label ? 14 * titles.length + 4 : 0) + Math.max(widest(y.ticks), outside("end"), 14);
  const right = Math.max(left + 60, width - 12 - outside("start"));
  const x = makeScale(panel.x, values("x"), Math.max(2.5, (right - left) / 75), { margin: panel.y.hidden ? 0 : 0.035 });
  x.ticks.forEach((tick) => (tick.text = fitted(tick.text, 150)));
  const slanted = Boolean(panel.x.categories) && widest(x.ticks) + 4 > (right - left) / x.ticks.length;
  const below = slanted ? widest(x.ticks) * 0.6 + 18 : 18;
  return { x, y, left, right, top: 6, bottom: 6 + tall, below, slanted, titles };
}

function drawAxes(layer, panel, box, X, Y) {
  const { left, right, top, bottom } = box;
  let [grid, frame] = ["", `M${px(left)} ${panel.y.hidden ? bottom : top}V${bottom}H${px(right)}`];
  let taken = -Infinity;
  for (const tick of box.x.ticks) {
    const x = px(X(tick.at));
    if (!panel.x.categories && !panel.y.hidden) grid += `M${x} ${top}V${bottom}`;
    frame += `M${x} ${bottom}v4`;
    const half = textWidth(tick.text) / 2;
    if (!panel.x.categories && X(tick.at) - half < taken) continue; // it would run into the last number
    taken = X(tick.at) + half + 4;
    const turn = box.slanted ? { transform: `rotate(-35 ${x} ${bottom + 12})` } : {};
    label(layer, tick.text, x, bottom + 16, box.slanted ? "end" : "middle", turn);
  }
  for (const tick of box.y.ticks) {
    const y = px(Y(tick.at));
    grid += `M${px(left)} ${y}H${px(right)}`;
    frame += `M${px(left)} ${y}h-4`;
    label(layer, tick.text, left - 7, y + 4, "end");
  }
  if (!panel.tiles) svg(layer, "path", { d: grid, stroke: "#eceef0", fill: "none" });
  if (!panel.tiles?.texts) svg(layer, "path", { d: frame, stroke: "#555", "stroke-width": 0.8, fill: "none" });
  const middle = Math.min((left + right) / 2, right + 12 - textWidth(panel.x.label) / 2);
  label(layer, panel.x.label, middle, bottom + box.below + 14);
  box.titles.forEach((text, i) =>
    label(layer, text, -(top + bottom) / 2, 11 + 14 * i, "middle", { transform: "rotate(-90)" }),
  );
}

// What is under the pointer, as lines of text.
function describe(panel, series, box, X, Y, x, y) {
  let [best, nearest] = [null, 24];
  for (const s of series) {
    for (let i = 0; i < s.x.length; i++) {
      // Of marks that coincide, one with a note wins, and then the one on top.
      const distance = Math.hypot(X(s.x[i]) + s.shift - x, Y(s.y[i]) - y) + (s.notes ? 0 : 0.5);
      if (distance <= nearest) [best, nearest] = [[s, i], distance];
    }
  }
  if (best) {
    const [s, i] = best;
    const line = (name) => {
      const ranged = s.low && s.high && s.horizontal === (name === "x") && Number.isFinite(s.low[i]);
      const range = ranged ? ` (${formatNumber(s.low[i])} to ${formatNumber(s.high[i])})` : "";
      const shown = panel[name].label && panel[name].ticks?.length !== 0;
      return shown ? `${panel[name].label}: ${box[name].format(s[name][i])}${range}` : "";
    };
    return [s.name || s.label, line("x"), line("y"), s.notes?.[Math.floor((i * s.notes.length) / s.x.length)]];
  }
  const t = panel.tiles;
  const between = (v, a, b) => (v - a) * (v - b) <= 0;
  const i = t ? t.values.findIndex((_, j) => between(x, X(t.left[j]), X(t.right[j])) && between(y, Y(t.bottom[j]), Y(t.top[j]))) : -1;
  if (i < 0) return [];
  const place = t.texts ? `${box.y.format(t.top[i] - 0.5)}, ${box.x.format(t.right[i] - 0.5)}` : "";
  return [place, formatNumber(t.values[i])];
}

let clips = 0;

function drawPanel(parent, panel, series, scale, width, showTip) {
  const box = layOut(panel, series, width);
  const X = (v) => box.left + box.x.share(v) * (box.right - box.left);
  const Y = (v) => box.bottom - box.y.share(v) * (box.bottom - box.top);
  const height = box.bottom + box.below + (panel.x.label ? 20 : 4);
  const root = svg(parent, "svg", { viewBox: `0 0 ${px(width)} ${px(height)}`, role: "img" });
  root.setAttribute("aria-label", [panel.title, panel.subtitle, panel.y.label, panel.x.label].filter(Boolean).join("; "));
  drawAxes(root, panel, box, X, Y);
  svg(svg(root, "clipPath", { id: `clip-${++clips}` }), "rect", {
    x: box.left - 3, y: box.top - 5, width: box.right - box.left + 8, height: box.bottom - box.top + 8,
  });
  const [back, front] = [0, 1].map(() => svg(root, "g", { "clip-path": `url(#clip-${clips})` }));
  if (panel.tiles) drawTiles(back, panel.tiles, scale, X, Y);
  for (const guide of panel.guides) {
    const at = px((guide.axis === "x" ? X : Y)(guide.at ?? NaN));
    if (!Number.isFinite(at)) continue;
    const d = guide.axis === "x" ? `M${at} ${box.top}V${box.bottom}` : `M${box.left} ${at}H${box.right}`;
    svg(back, "path", { d, stroke: "#555", "stroke-dasharray": "1.5 2.5" });
    const late = at > (box.left + box.right) / 2;
    if (guide.axis === "x") label(root, guide.text, at + (late ? -5 : 5), box.top + 9, late ? "end" : "start");
    else label(root, guide.text, box.left + 5, at < box.top + 16 ? at + 13 : at - 4, "start");
  }
  for (const s of series) drawSeries(back, front, s, (v) => X(v) + s.shift, Y);
  for (const l of panel.labels) {
    const x = X(l.x ?? NaN) + { start: 5, middle: 0, end: -5 }[l.anchor];
    const halo = { stroke: "#fff", "stroke-width": 3, "paint-order": "stroke" };
    if (Number.isFinite(x + Y(l.y ?? NaN))) label(root, l.text, x, Y(l.y) + 4, l.anchor, halo);
  }
  root.onpointermove = (event) => {
    const frame = root.getBoundingClientRect();
    const zoom = width / frame.width;
    showTip(event, describe(panel, series, box, X, Y, (event.clientX - frame.left) * zoom, (event.clientY - frame.top) * zoom));
  };
  root.onpointerleave = (event) => showTip(event, []);
}
