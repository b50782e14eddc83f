// A figure's panels in their grid. Their room is set aside at once, and Plotly fills it in turn.

const MOST_UNFOLDED = 12;
const FIRST_ROWS = 3;
const GAP = 16;
const PRINT_WIDTH = 860;
const TOOLS = [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"]];
const dialog = document.getElementById("enlarged");
const views = new Map();
const waiting = new Set();
let printing = false;
let ready, drawing;

function drawTile(tile) {
  const { plot, view, box } = tile;
  const panel = withoutHidden(tile.panel, view.hidden);
  const { traces, layout, sources } = toPlotly(panel, view.figure.scale, box);
  const large = view.node.parentNode === dialog;
  const config = { displayModeBar: large, modeBarButtons: TOOLS, displaylogo: false, showTips: false, doubleClick: "reset" };
  waiting.delete(tile);
  plot.removeAllListeners?.();
  // Under one revision, a zoom outlasts a click on the legend.
  Plotly.react(plot, traces, { ...layout, uirevision: 1 }, { ...config, scrollZoom: large, showAxisRangeEntryBoxes: false });
  watchPointer(plot, panel, sources);
  plot.on("plotly_relayout", (change) => (tile.reset.hidden &&= !("xaxis.range[0]" in change || "yaxis.range[0]" in change)));
  plot.on("plotly_doubleclick", () => setTimeout(() => (tile.reset.hidden = pin.hidden = true)));
  plot.ariaBusy = "false";
}

// The panels nearest to the screen go first, and the page answers between any two.
async function drawWaiting() {
  await ready;
  const distance = ({ plot }) => (plot.closest("dialog") ? -1 : Math.abs(plot.getBoundingClientRect().top - innerHeight / 3));
  while (waiting.size) {
    drawTile([...waiting].map((tile) => [distance(tile), tile]).reduce((a, b) => (b[0] < a[0] ? b : a))[1]);
    await new Promise((next) => setTimeout(next));
  }
  drawing = null;
}

function schedule(tiles) {
  if (printing && window.Plotly) return tiles.forEach(drawTile);
  for (const tile of tiles) {
    waiting.add(tile);
    tile.plot.ariaBusy = "true";
  }
  drawing ??= drawWaiting();
}

function clearTiles(view) {
  for (const tile of view.tiles.splice(0)) {
    waiting.delete(tile);
    window.Plotly?.purge(tile.plot);
  }
  view.node.querySelector(".panels").replaceChildren();
}

function addTile(view, packed, panel, width) {
  const large = view.node.parentNode === dialog;
  const cell = html(view.node.querySelector(".panels"), "div", "", { className: "panel" });
  html(html(cell, "h4", panel.title), "small", panel.subtitle);
  const box = measure(panel, width, large ? Math.max(260, innerHeight - 330) : undefined);
  const plot = html(cell, "div", "", { className: "plot", role: "img" });
  plot.ariaLabel = [panel.title, panel.subtitle, panel.y.label, panel.x.label].filter(Boolean).join("; ");
  plot.style.height = `${box.height}px`;
  const tools = html(cell, "div", "", { className: "tools" });
  const tile = { view, panel, box, plot, reset: html(tools, "button", "Reset zoom", { hidden: true }) };
  tile.reset.onclick = () => (Plotly.purge(plot), (tile.reset.hidden = true), drawTile(tile));
  if (!large) html(tools, "button", "⤢", { ariaLabel: "Enlarge", title: "Enlarge" }).onclick = () => enlarge(view, packed);
  view.tiles.push(tile);
}

// Which panels wait behind the button, by the titles that none of the others has.
function sayWhatIsFolded(view, passed, shown) {
  const [note, more] = [".folded", ".more"].map((part) => view.node.querySelector(part));
  const parts = (panels) => new Set(panels.flatMap((panel) => [panel.title, ...panel.subtitle.split(", ")]));
  const [all, seen] = [parts(passed), parts(shown)];
  const unseen = [...all].filter((part) => part && !seen.has(part));
  const named = unseen.length > 8 ? [...unseen.slice(0, 7), `and ${unseen.length - 7} more`] : unseen;
  more.hidden = shown.length === passed.length;
  more.textContent = `Show all ${passed.length} panels`;
  more.onclick = () => ((view.all = true), layOut(view));
  const others = named.length ? ` Only the others have: ${named.join("; ")}.` : "";
  note.textContent = more.hidden ? "" : `These are ${shown.length} of ${passed.length} panels.${others}`;
}

function layOut(view) {
  const { node, figure } = view;
  const holder = node.querySelector(".panels");
  const large = node.parentNode === dialog;
  const passed = figure.panels.filter(panelPasses);
  const whole = printing || view.all || passed.length <= MOST_UNFOLDED;
  const shown = whole ? passed : passed.slice(0, FIRST_ROWS * Math.max(2, figure.columns));
  const panels = shown.map((packed) => filterPanel(packed, printing || large));
  const room = printing ? PRINT_WIDTH / (node.parentNode.style.getPropertyValue("--columns") || 1) : node.clientWidth;
  const fitting = Math.floor((room + GAP) / (Math.max(1, ...panels.map(leastWidth)) + GAP));
  view.columns = Math.max(1, Math.min(figure.columns, fitting, panels.length));
  const most = large ? room : panels.some((panel) => panel.y.hidden) ? 1000 : 640;
  const width = Math.floor(Math.min(most, (room + GAP) / view.columns - GAP));
  clearTiles(view);
  holder.style.gridTemplateColumns = `repeat(${view.columns}, ${width}px)`;
  node.classList.toggle("short", shown.length <= 3 * view.columns);
  shown.forEach((packed, i) => addTile(view, packed, panels[i], width));
  if (!shown.length) html(holder, "p", "Nothing drawn here passes the filters.");
  view.legend = legendOf(figure, panels);
  drawLegend(node.querySelector(".legend"), view.legend, shown.length && figure.scale, view.hidden, () => schedule(view.tiles));
  markScope(node, figure.panels.some((panel) => groupsOf(panel).length), shown.some(isPooled));
  sayWhatIsFolded(view, passed, shown);
  for (const button of node.querySelectorAll("[data-format]")) {
    button.disabled = !shown.length;
    button.onclick = () => save(view, button.dataset.format);
  }
  view.stale = false;
  schedule(view.tiles);
}

async function save(view, format) {
  await ready;
  view.tiles.filter((tile) => waiting.has(tile)).forEach(drawTile);
  const said = (part) => view.node.querySelector(part)?.textContent;
  const filters = !filtering() || said(".scope") === UNFILTERED ? "" : `Cells with ${filtersInWords()}. ${said(".scope")}`;
  await saveFigure(view, format, [filters, said(".omitted"), said(".folded")]);
}

function enlarge(source, packed) {
  const node = source.node.cloneNode(false);
  node.removeAttribute("id");
  for (const child of source.node.children) node.append(child.cloneNode(!child.matches(".panels")));
  const view = { node, figure: { ...source.figure, panels: [packed] }, hidden: new Set(source.hidden), tiles: [] };
  dialog.append(node);
  dialog.showModal();
  dialog.onclose = () => (clearTiles(view), node.remove(), (tip.hidden = true), document.body.append(pin));
  layOut(view);
}

// A figure in a closed tab has no width yet, so it waits until it is shown.
function layOutStale() {
  for (const view of views.values()) if (view.stale && (printing || view.node.offsetParent)) layOut(view);
}

function refreshFigures() {
  for (const view of views.values()) view.stale = true;
  layOutStale();
}

async function startFigures() {
  const figures = await loadFigures();
  ready = loadPlotly();
  for (const node of document.querySelectorAll("main figure")) {
    views.set(node, { node, figure: figures[node.dataset.figure], hidden: new Set(), tiles: [] });
  }
  dialog.querySelector(".close").onclick = () => dialog.close();
  refreshFigures();
  // The figures have taken their room, and so moved the place that the address names.
  document.getElementById(location.hash.slice(1))?.scrollIntoView();
}
