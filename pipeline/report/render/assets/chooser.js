// One cell's whole front: narrow it by ranges, and download what is left.

const MOST_ROWS_LISTED = 200;
const chooser = document.getElementById("chooser");
let frontsToChoose = [];
let chosenFront;

// A field as it was before an apostrophe kept a spreadsheet from running it.
const unguarded = (field) => field.replace(/^'(?=[-=+@\t\r])/, "");
const csvLine = (fields) => fields.map((f) => (/[",\r\n]/.test(f) ? `"${f.replaceAll('"', '""')}"` : f)).join(",") + "\r\n";
const plainNode = (parent, tag, text, properties = {}) => html(parent, tag, "", { textContent: text, ...properties });

// Each of these adds its controls, and returns the test of a row.
function rangeControl(holder, front, column, title) {
  const values = front.rows.map((row) => Number(row[column]));
  const [low, high] = [["from", Math.min], ["to", Math.max]].map(([word, pick]) => {
    const placeholder = `${word} ${formatNumber(values.reduce((a, b) => pick(a, b)), 6)}`;
    return html(holder, "input", "", { type: "number", step: "any", placeholder, ariaLabel: `${title} ${word}` });
  });
  return (row) => !(Number(row[column]) < low.valueAsNumber || Number(row[column]) > high.valueAsNumber);
}

function optionsControl(holder, front, column, title) {
  const options = [...new Set(front.rows.map((row) => row[column]))].sort();
  const menu = html(holder, "select", "", { ariaLabel: title });
  for (const text of ["any", ...options]) plainNode(menu, "option", unguarded(text));
  return (row) => !menu.selectedIndex || row[column] === options[menu.selectedIndex - 1];
}

// Rows at even distances along the front, since many may be near-copies of one another.
function spreadOut(front, rows) {
  if (rows.length <= MOST_ROWS_LISTED) return rows;
  const objectives = [...Array(front.header.indexOf("solution")).keys()];
  const ranges = objectives.map((s) => [Math.max, Math.min].map((pick) => rows.reduce((end, row) => pick(end, row[s]), rows[0][s])));
  const apart = (a, b) => Math.hypot(...objectives.map((s) => (a[s] - b[s]) / (ranges[s][0] - ranges[s][1] || 1)));
  let total = 0;
  const along = rows.map((row, i) => (total += i && apart(row, rows[i - 1])));
  const part = (i) => Math.floor((along[i] / total) * (MOST_ROWS_LISTED - 1));
  return rows.filter((_, i) => i === 0 || part(i) > part(i - 1));
}

function listRows(front, kept) {
  const [body, some] = [chooser.querySelector("tbody"), spreadOut(front, kept)];
  body.replaceChildren();
  for (const row of some) {
    const line = html(body, "tr");
    for (const [column, , kind] of front.shown) {
      const text = kind === "range" ? formatNumber(Number(row[column]), 7) : unguarded(row[column]);
      plainNode(line, "td", text.length > 120 ? text.slice(0, 120) + "…" : text, { className: kind === "range" ? "n" : "" });
    }
  }
  const listed = kept.length > some.length ? ` ${some.length} are listed, evenly along the front, and the download has them all.` : "";
  const unread = chooser.querySelector("input:invalid") ? " A bound that is not a number is ignored." : "";
  chooser.querySelector("output").textContent = `${formatNumber(kept.length)} of ${formatNumber(front.rows.length)} points.${listed}${unread}`;
}

function showFront(front) {
  const [bounds, head, download] = [".bounds", "thead tr", ".download"].map((part) => chooser.querySelector(part));
  chosenFront = front;
  bounds.replaceChildren();
  head.replaceChildren();
  chooser.querySelector(".thinned").hidden = !front.thinned;
  const tests = front.shown.flatMap(([column, title, kind]) => {
    plainNode(head, "th", title, { className: kind === "range" ? "n" : "" });
    if (kind === "text") return [];
    const holder = html(bounds, "div");
    plainNode(holder, "span", title);
    return (kind === "range" ? rangeControl : optionsControl)(holder, front, column, title);
  });
  bounds.oninput = () => {
    const kept = front.rows.filter((row) => tests.every((test) => test(row)));
    const name = `${front.cell}${front.thinned ? "-thinned" : ""}-${kept.length}-of-${front.rows.length}.csv`;
    listRows(front, kept);
    download.disabled = !kept.length;
    download.onclick = () => saveFile(new Blob([front.header, ...kept].map(csvLine), { type: "text/csv" }), name);
  };
  bounds.oninput();
}

// The menu offers the cells that pass the page's filters.
function refreshChooser() {
  if (!frontsToChoose.length) return;
  const passed = frontsToChoose.filter((front) => passing[data.cells.indexOf(front.cell)]);
  const menu = chooser.querySelector(".cell select");
  menu.replaceChildren();
  for (const front of passed) plainNode(menu, "option", front.label, { selected: front === chosenFront });
  menu.onchange = () => showFront(passed[menu.selectedIndex]);
  chooser.querySelector(".body").hidden = !passed.length;
  chooser.querySelector(".none").hidden = passed.length > 0;
  if (passed.length && !passed.includes(chosenFront)) showFront(passed[0]);
}

async function startChooser() {
  if (!chooser) return;
  frontsToChoose = await inflate("front-rows").json();
  chooser.querySelector(".reset").onclick = () => showFront(chosenFront);
  refreshChooser();
}
