// The signs of a legend, for the page and for a saved figure.

const SWATCH_WIDTH = 24;
const RAMP_WIDTH = 130;
const OUTLINES = {
  circle: "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
  square: "M-4-4H4V4H-4Z",
  diamond: "M0-5L5 0 0 5-5 0Z",
  up: "M0-5L4.5 3.5H-4.5Z",
  down: "M0 5L4.5-3.5H-4.5Z",
  plus: "M0-5V5M-5 0H5",
  cross: "M-3.5-3.5L3.5 3.5M-3.5 3.5L3.5-3.5",
  star: "M0-6L1.5-2 5.7-1.9 2.4.8 3.5 4.9 0 2.5-3.5 4.9-2.4.8-5.7-1.9-1.5-2Z",
};

function swatch(parent, s, place = {}) {
  const box = svg(parent, "svg", { width: SWATCH_WIDTH, height: 14, viewBox: "-12 -7 24 14", ...place });
  if (s.kind !== "points") {
    svg(box, "path", { d: "M-12 0H12", stroke: s.color, "stroke-width": 2, "stroke-dasharray": s.dashed ? "5 3" : "none" });
  }
  if (s.kind === "points" || s.marker) {
    svg(box, "path", { d: OUTLINES[s.marker ?? "circle"], fill: s.hollow ? "none" : s.color, stroke: s.color });
  }
}

let ramps = 0;

function ramp(parent, scale, place = {}) {
  const box = svg(parent, "svg", { width: RAMP_WIDTH, height: 12, ...place });
  const gradient = svg(box, "linearGradient", { id: `ramp-${++ramps}` });
  scale.colors.forEach((color, i) => svg(gradient, "stop", { offset: i / (scale.colors.length - 1), "stop-color": color }));
  svg(box, "rect", { width: "100%", height: "100%", fill: `url(#ramp-${ramps})`, stroke: "#c4c9cf" });
}

const rampEnds = (scale) => [`${scale.label}: ${formatNumber(scale.limits[0])}`, formatNumber(scale.limits[1])];

// A click hides or shows an entry, and with Shift leaves it alone on show.
function drawLegend(node, entries, scale, hidden, changed) {
  node.replaceChildren();
  const buttons = entries.map((s) => {
    const button = html(node, "button", "", { title: "Click to hide or show; Shift-click to show this alone" });
    swatch(button, s);
    html(button, "span", s.label);
    button.onclick = (event) => {
      if (event.shiftKey) entries.filter((other) => other.color !== data.series.color).forEach((other) => hidden.add(other.label));
      hidden.delete(s.label) || event.shiftKey || hidden.add(s.label);
      mark();
      changed();
    };
    return button;
  });
  const mark = () => buttons.forEach((button, i) => (button.ariaPressed = String(!hidden.has(entries[i].label))));
  mark();
  if (scale) {
    const [item, [low, high]] = [html(node, "span"), rampEnds(scale)];
    html(item, "span", low);
    ramp(item, scale);
    html(item, "span", high);
  }
}
