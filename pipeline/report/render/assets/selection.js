// The part of a figure that passes the filters and is not hidden by its legend.

function filterTiles(tiles) {
  const kept = tiles.values.map((_, i) => anyPasses(tiles.cells?.[i]));
  return Object.fromEntries(Object.entries(tiles).map(([name, values]) => [name, values.filter((_, i) => kept[i])]));
}

// Close up the rows or columns that have lost their marks, and keep the first `most` of the rest.
function closeUp(panel, name, most = Infinity) {
  const [from, to] = name === "x" ? ["left", "right"] : ["bottom", "top"];
  const places = [...panel.series.flatMap((s) => s[name]), ...(panel.tiles?.[from] ?? []).map((v) => v + 0.5)];
  const used = [...new Set(places.filter(Number.isFinite).map(Math.round))].sort((a, b) => a - b);
  const kept = used.slice(0, most);
  const moved = (v) => kept.indexOf(Math.round(v)) - Math.round(v) + v;
  const series = panel.series.filter((s) => s[name].every((v) => !Number.isFinite(v) || kept.includes(Math.round(v))));
  const starts = panel.tiles?.[from].map((v) => moved(v + 0.5) - 0.5);
  const cut = kept.length < used.length && `the best ${kept.length} of ${formatNumber(used.length)}; enlarge to see all`;
  return {
    ...panel,
    [name]: { ...panel[name], categories: kept.map((i) => panel[name].categories[i]) },
    series: series.map((s) => ({ ...s, [name]: s[name].map(moved) })),
    tiles: starts && { ...panel.tiles, [from]: starts, [to]: starts.map((v) => v + 1) },
    rows: name === "y" ? Math.ceil((panel.rows * kept.length) / panel.y.categories.length) : panel.rows,
    subtitle: [panel.subtitle, cut].filter(Boolean).join("; "),
  };
}

// The groups of cells behind a panel's marks, as packed.
function groupsOf(panel) {
  return [panel.cells, ...panel.series.map((s) => s.cells), ...(panel.tiles?.cells ?? [])].filter((group) => group != null);
}

function panelPasses(panel) {
  const groups = groupsOf(panel);
  return !groups.length || groups.some(anyPasses);
}

// Whether some mark that stays also draws on cells that the filters leave out.
function isPooled(panel) {
  const shared = new Set(panel.series.filter((s) => s.shared).map((s) => s.cells));
  return groupsOf(panel).some((group) => !shared.has(group) && anyPasses(group) && !allPass(group));
}

function filterPanel(packed, allRows) {
  let panel = {
    ...packed,
    series: packed.series.filter((s) => anyPasses(s.cells)).map((s) => unpack(s, data.series)),
    tiles: packed.tiles && filterTiles(unpack(packed.tiles)),
  };
  // A mark without a label goes with the legend's entry of its colour.
  const labels = new Map(panel.series.filter((s) => s.label).map((s) => [s.color, s.label]).reverse());
  for (const s of panel.series) s.group ||= s.label || labels.get(s.color);
  if (panel.y.categories && (filtering() || panel.first_rows)) {
    panel = closeUp(panel, "y", allRows ? Infinity : panel.first_rows || Infinity);
  }
  return filtering() && panel.tiles?.texts ? closeUp(panel, "x") : panel;
}

const withoutHidden = (panel, hidden) => ({ ...panel, series: panel.series.filter((s) => !hidden.has(s.label) && !hidden.has(s.group)) });

// The first series with each label, in the figure's own order.
function legendOf(figure, panels) {
  const first = new Map(panels.flatMap((panel) => panel.series).map((s) => [s.label, s]).reverse());
  return figure.legend.filter((label) => first.has(label)).map((label) => first.get(label));
}
