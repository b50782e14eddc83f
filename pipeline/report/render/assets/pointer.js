// What a point says when it is pointed at, and when it is pinned by a click.

const tip = document.getElementById("tip");
const pin = document.getElementById("pin");

function valueText(axis, value) {
  return axis.categories ? axis.categories[Math.round(value)] : formatNumber(value, 7);
}

function describeTile(panel, tiles, i) {
  const place = tiles.texts && `${valueText(panel.y, tiles.top[i] - 0.5)}, ${valueText(panel.x, tiles.right[i] - 0.5)}`;
  return { lines: [place, formatNumber(tiles.values[i])] };
}

function describePoint(panel, s, i) {
  const line = (name) => {
    const ranged = s.low && s.high && s.horizontal === (name === "x") && Number.isFinite(s.low[i]);
    const range = ranged ? ` (${formatNumber(s.low[i])} to ${formatNumber(s.high[i])})` : "";
    const shown = panel[name].label && panel[name].ticks?.length !== 0;
    return shown && `${panel[name].label}: ${valueText(panel[name], s[name][i])}${range}`;
  };
  const own = (texts) => texts?.[Math.floor((i * texts.length) / s.x.length)];
  return { lines: [s.name || s.label, line("x"), line("y"), own(s.notes)], solution: solutions[own(s.solutions)], cell: s.cell };
}

// Of marks that coincide, one that has a solution speaks.
function describe(panel, sources, { curveNumber, pointIndex }) {
  const source = sources[curveNumber];
  if (source === panel.tiles) return describeTile(panel, source, pointIndex);
  const [x, y] = [source.x[pointIndex], source.y[pointIndex]];
  for (const s of source.solutions || source.kind !== "points" ? [] : panel.series.filter((s) => s.solutions)) {
    const i = s.x.findIndex((v, j) => v === x && s.y[j] === y);
    if (i >= 0) return describePoint(panel, s, i);
  }
  return describePoint(panel, source, pointIndex);
}

function showTip(event, { lines, solution }) {
  tip.replaceChildren();
  const start = solution && (solution.length > 300 ? solution.slice(0, 300) + "…" : solution);
  for (const line of [...lines, start, solution && "Click to pin it."].filter(Boolean)) html(tip, "div", line);
  (event.target.closest?.("dialog") ?? document.body).append(tip); // a dialog covers all that is outside it
  tip.hidden = false;
  const beside = (at, size, limit) => Math.max(0, at + size + 28 > limit ? at - size - 14 : at + 14) + "px";
  tip.style.left = beside(event.clientX, tip.offsetWidth, innerWidth);
  tip.style.top = beside(event.clientY, tip.offsetHeight, innerHeight);
}

function showPin(holder, { lines, solution, cell }) {
  const [about, text, remark, copy] = ["div", "textarea", "p", ".copy"].map((part) => pin.querySelector(part));
  const shortened = Boolean(solution?.endsWith("…"));
  about.replaceChildren();
  for (const line of solution ? lines.filter(Boolean) : []) html(about, "div", line);
  text.value = solution ?? lines.filter(Boolean).join("\n");
  remark.textContent = shortened ? `This solution is too long for the page. It is whole in fronts/${cell}.csv.` : "";
  copy.hidden = shortened;
  copy.textContent = solution ? "Copy solution" : "Copy";
  copy.onclick = () => {
    text.select();
    // navigator.clipboard is missing from pages served over plain HTTP.
    copy.textContent = document.execCommand("copy") ? "Copied" : "Press Ctrl-C";
  };
  (holder.closest("dialog") ?? document.body).append(pin);
  pin.hidden = false;
}

function watchPointer(plot, panel, sources) {
  plot.on("plotly_hover", ({ event, points }) => showTip(event, describe(panel, sources, points[0])));
  plot.on("plotly_unhover", () => (tip.hidden = true));
  plot.on("plotly_click", ({ points }) => showPin(plot, describe(panel, sources, points[0])));
}

pin.querySelector(".close").onclick = () => (pin.hidden = true);
