// The page as a whole: tabs, printing, resizing, and starting the rest.

function refresh() {
  refreshFigures();
  tables.forEach(updateTable);
  refreshChooser();
}

for (const group of document.querySelectorAll(".tabs")) {
  const [buttons, panels] = ["tab", "tabpanel"].map((role) => group.querySelectorAll(`[role=${role}]`));
  buttons.forEach((button, i) => (button.onclick = () => {
    buttons.forEach((other, j) => (other.ariaSelected = String(i === j)));
    panels.forEach((panel, j) => (panel.hidden = i !== j));
    layOutStale();
  }));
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
    if (!printing && drawnWidth !== document.body.clientWidth) refreshFigures();
    drawnWidth = document.body.clientWidth;
  }, 150);
});

startFigures();
startTables();
watchFilters(refresh);
startChooser();
