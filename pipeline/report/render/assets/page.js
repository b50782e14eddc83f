// The page's behaviour: figures drawn when first shown, tabs, filters and tables.

const FIRST_PANELS = 12;
const PRINT_WIDTH = 860;
const data = JSON.parse(document.getElementById("data").textContent);
const menus = [...document.querySelectorAll("#filters select")];
const tip = document.getElementById("tip");
const pool = (() => {
  const text = atob(document.getElementById("pool").textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes.buffer;
})();
let printing = false;

function unpack(marks, defaults) {
  const unpacked = { ...defaults, ...marks };
  for (const name of ["x", "y", "low", "high", "left", "right", "bottom", "top", "values"]) {
    if (!marks[name]) continue;
    const [offset, length, size] = marks[name];
    unpacked[name] = new (size === 4 ? Float32Array : Float64Array)(pool, offset, length);
  }
  return unpacked;
}

function chosen(cell) {
  const options = data.cells[cell];
  return !options || menus.every((menu, i) => menu.value === "" || options[i] === Number(menu.value));
}

function showTip(event, lines) {
  tip.replaceChildren();
  for (const line of lines.filter(Boolean)) html(tip, "div", line);
  tip.hidden = !tip.childElementCount;
  const beside = (at, size, limit) => Math.max(0, at + size + 28 > limit ? at - size - 14 : at + 14) + "px";
  tip.style.left = beside(event.clientX, tip.offsetWidth, innerWidth);
  tip.style.top = beside(event.clientY, tip.offsetHeight, innerHeight);
}

function drawLegend(node, figure, series) {
  node.replaceChildren();
  const first = new Map();
  for (const s of series) if (s.label && !first.has(s.label)) first.set(s.label, s);
  const stride = Math.ceil(first.size / 30);
  const black = (s) => s.color === data.series.color;
  [...first.values()].sort((a, b) => black(a) - black(b)).forEach((s, i) => {
    if (i % stride && i < first.size - 2) return;
    const item = html(node, "span");
    swatch(item, s);
    html(item, "span", s.label);
  });
  if (figure.scale) {
    const item = html(node, "span");
    html(item, "span", `${figure.scale.label}: ${formatNumber(figure.scale.limits[0])}`);
    const ramp = html(item, "span");
    ramp.className = "ramp";
    ramp.style.background = `linear-gradient(to right, ${figure.scale.colors.join(",")})`;
    html(item, "span", formatNumber(figure.scale.limits[1]));
  }
}

function drawFigure(node) {
  const figure = data.figures[node.dataset.figure];
  const [legend, holder, more] = [".legend", ".panels", ".more"].map((part) => node.querySelector(part));
  const kept = figure.panels
    .map((panel) => [panel, panel.series.filter((s) => chosen(s.cell))])
    .filter(([panel, series]) => series.some((s) => s.cell) || !panel.series.some((s) => s.cell));
  const shown = (printing || node.dataset.all ? kept : kept.slice(0, FIRST_PANELS))
    .map(([panel, series]) => [panel, series.map((s) => unpack(s, data.series))]);
  const room = printing ? PRINT_WIDTH / (node.parentNode.style.getPropertyValue("--columns") || 1) : node.clientWidth;
  const columns = Math.max(1, Math.min(figure.columns, Math.floor(room / 205)));
  const most = figure.panels.some((panel) => panel.y.hidden) ? 1000 : 640;
  const width = Math.min(most, (room - 16 * (columns - 1)) / columns);
  holder.replaceChildren();
  holder.style.gridTemplateColumns = `repeat(${columns}, minmax(0, ${width}px))`;
  holder.style.maxWidth = `${(100 * (width * columns + 16 * (columns - 1))) / room}%`;
  node.classList.toggle("short", shown.length <= 3 * columns);
  const subtitled = shown.some(([panel]) => panel.subtitle);
  for (const [panel, series] of shown) {
    const cell = html(holder, "div");
    cell.className = "panel";
    html(html(cell, "h4", panel.title), "small", panel.subtitle || (subtitled ? "\u00a0" : ""));
    drawPanel(cell, { ...panel, tiles: panel.tiles && unpack(panel.tiles) }, series, figure.scale, width, showTip);
  }
  if (!kept.length) html(holder, "p", "No cell drawn here passes the filters.");
  drawLegend(legend, figure, shown.flatMap(([, series]) => series));
  more.hidden = shown.length === kept.length;
  more.textContent = `Show all ${kept.length} panels`;
  more.onclick = () => ((node.dataset.all = "yes"), drawFigure(node));
}

function updateTable(holder) {
  const words = (holder.querySelector("input")?.value ?? "").toLowerCase().split(/\s+/).filter(Boolean);
  const rows = holder.querySelector("tbody").rows;
  const limit = printing || holder.dataset.all ? Infinity : data.firstRows;
  let matches = 0;
  for (const row of Array.from(rows)) {
    const text = words.length ? Array.from(row.cells, (cell) => cell.textContent).join(" ").toLowerCase() : "";
    const match = chosen(row.dataset.cell) && words.every((word) => text.includes(word));
    row.hidden = !match || ++matches > limit;
  }
  const more = holder.querySelector(".more");
  more.hidden = matches <= limit;
  more.textContent = `Show all ${formatNumber(matches)} rows`;
  const tally = holder.querySelector("output");
  if (tally) tally.textContent = `${formatNumber(matches)} of ${formatNumber(rows.length)} rows`;
}

function sortTable(holder, header) {
  const direction = header.ariaSort === "ascending" ? -1 : 1;
  for (const other of header.parentNode.cells) other.ariaSort = null;
  header.ariaSort = direction > 0 ? "ascending" : "descending";
  const body = holder.querySelector("tbody");
  const collator = new Intl.Collator("en", { numeric: true });
  const keyed = Array.from(body.rows, (row) => {
    const cell = row.cells[header.cellIndex];
    const value = cell.textContent ? Number(cell.dataset.v?.replace("inf", "Infinity") ?? cell.textContent) : NaN;
    // Numbers, then text, then empty entries, whichever the direction.
    return { row, value, text: cell.textContent, kind: !cell.textContent ? 2 : Number.isNaN(value) ? 1 : 0 };
  });
  keyed.sort((a, b) => a.kind - b.kind || direction * (a.kind ? collator.compare(a.text, b.text) : a.value - b.value || 0));
  body.replaceChildren();
  for (const { row } of keyed) body.append(row);
  updateTable(holder);
}

const figures = [...document.querySelectorAll("figure")];
const tables = [...document.querySelectorAll(".table")];
const watcher = new IntersectionObserver((entries) => {
  for (const entry of entries.filter((e) => e.isIntersecting)) {
    watcher.unobserve(entry.target);
    drawFigure(entry.target);
  }
}, { rootMargin: "100000px" }); // all that no tab hides, so that the page keeps its height

function refresh() {
  for (const figure of figures) {
    watcher.unobserve(figure);
    printing ? drawFigure(figure) : watcher.observe(figure);
  }
  tables.forEach(updateTable);
}

for (const holder of tables) {
  holder.querySelector("input")?.addEventListener("input", () => updateTable(holder));
  holder.querySelector(".more").onclick = () => ((holder.dataset.all = "yes"), updateTable(holder));
  for (const header of holder.querySelectorAll("th")) header.onclick = () => sortTable(holder, header);
}
for (const group of document.querySelectorAll(".tabs")) {
  const [buttons, panels] = ["tab", "tabpanel"].map((role) => group.querySelectorAll(`[role=${role}]`));
  buttons.forEach((button, i) => (button.onclick = () => {
    buttons.forEach((other, j) => (other.ariaSelected = String(i === j)));
    panels.forEach((panel, j) => (panel.hidden = i !== j));
  }));
}
for (const menu of menus) {
  menu.onchange = () => (menu.classList.toggle("active", menu.value !== ""), refresh());
}

let folded = [];
addEventListener("beforeprint", () => {
  folded = [...document.querySelectorAll("details:not([open])")];
  folded.forEach((details) => (details.open = true));
  printing = true;
  refresh();
});
addEventListener("afterprint", () => {
  folded.forEach((details) => (details.open = false));
  printing = false;
  refresh();
});
let [drawnWidth, resizing] = [document.body.clientWidth, 0];
addEventListener("resize", () => {
  clearTimeout(resizing);
  resizing = setTimeout(() => {
    if (!printing && drawnWidth !== document.body.clientWidth) refresh();
    drawnWidth = document.body.clientWidth;
  }, 150);
});
refresh();
