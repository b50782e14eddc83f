// Tables: filters, search, sorting, and the choice of a baseline.

const tables = [...document.querySelectorAll(".table")];
const wordsByRow = new WeakMap();
const collator = new Intl.Collator("en", { numeric: true });

const groupOf = (node) => (node.dataset.cells === undefined ? null : Number(node.dataset.cells));
const plainDigits = (text) => text.replaceAll("−", "-").replace(/(?<=\d),(?=\d{3}\b)/g, "");

// So that 1e5, 100,000 and 100000 are one word, also after "steps=".
function canonical(word) {
  return plainDigits(word.toLowerCase()).replace(/(?<=^|=)[-+]?\.?\d[\d.e+-]*$/, (n) => (Number.isNaN(Number(n)) ? n : Number(n)));
}

const wordsIn = (text) => plainDigits(text).replace(/\s*=\s*/g, "=").split(/[\s,;()[\]]+/).filter(Boolean).map(canonical);

// What a row shows, alone and as column=value, and the settings of its cells as key=value.
function wordsOf(row, headers) {
  if (!wordsByRow.has(row)) {
    const cells = groupOf(row) === null ? [] : data.groups[groupOf(row)];
    const entries = Array.from(row.cells, (cell, i) => `${cell.textContent} ${headers[i]}=${cell.textContent}`);
    const shown = Array.from(row.cells, (cell) => cell.textContent).join(" ").toLowerCase();
    const settings = Object.entries(data.settings).flatMap(([key, { options, of }]) =>
      [...new Set(cells.map((cell) => (of ? of[cell] : 0)))].filter((i) => i !== null).map((i) => `${key}=${options[i]}`));
    const pairs = wordsIn(settings.join(" ")).filter((word) => word.includes("="));
    const numbers = wordsIn(shown).map((word) => word.split("=").at(-1));
    wordsByRow.set(row, { shown, words: new Set([...wordsIn(entries.join(" ")), ...pairs, ...numbers]) });
  }
  return wordsByRow.get(row);
}

// A word that some row has whole must match whole: n=10 does not find n=100.
function searchFor(query, rows, headers) {
  const tests = wordsIn(query).map((word) => {
    const whole = (row) => wordsOf(row, headers).words.has(word);
    if (/(^|=)-?\d+$/.test(word) || rows.some(whole)) return whole;
    if (word.includes("=")) return (row) => [...wordsOf(row, headers).words].some((own) => own.startsWith(word));
    return (row) => wordsOf(row, headers).shown.includes(word);
  });
  return (row) => tests.every((test) => test(row));
}

// Each entry holds its mark against every possible baseline. The totals count the rows that match.
function markAgainstBaseline(holder, rows, matching) {
  const baseline = holder.querySelector("select").selectedIndex;
  const column = Number(holder.querySelector("select").value);
  const markOf = (cell) => cell.dataset.marks?.[baseline].trim() ?? "";
  for (const mark of holder.querySelectorAll("tbody .mark")) mark.textContent = markOf(mark.parentNode);
  const totals = holder.querySelector("tfoot tr").cells;
  for (const header of holder.querySelectorAll("th[data-cells]")) {
    const i = header.cellIndex;
    const counts = [..."+−≈"].map((sign) => matching.filter((row) => markOf(row.cells[i]) === sign).length);
    totals[i].textContent = i === column ? "baseline" : counts.join("/");
    const hidden = i !== column && !anyPasses(groupOf(header));
    if (header.hidden !== hidden) for (const cell of [header, totals[i], ...rows.map((row) => row.cells[i])]) cell.hidden = hidden;
  }
}

function updateTable(holder) {
  const rows = [...holder.querySelector("tbody").rows];
  const headers = Array.from(holder.querySelectorAll("th"), (header) => header.textContent.replace(/\s/g, "_"));
  const found = searchFor(holder.querySelector("input")?.value ?? "", rows, headers);
  const matching = rows.filter((row) => anyPasses(groupOf(row)) && found(row));
  const shown = new Set(printing || holder.dataset.all ? matching : matching.slice(0, data.firstRows));
  for (const row of rows) row.hidden = !shown.has(row);
  if (holder.querySelector("select")) markAgainstBaseline(holder, rows, matching);
  const more = holder.querySelector(".more");
  more.hidden = shown.size === matching.length;
  more.textContent = `Show all ${formatNumber(matching.length)} rows`;
  const tally = `${formatNumber(matching.length)} of ${formatNumber(rows.length)} rows`;
  holder.querySelector("output").textContent = holder.querySelector("input") || matching.length < rows.length ? tally : "";
  markScope(holder, rows.some((row) => groupOf(row) !== null), matching.some((row) => !allPass(groupOf(row))));
}

// An entry sorts by its value, or else by the number that it starts with, as an interval does.
function sortKey(cell) {
  const given = cell.dataset.v?.replace("inf", "Infinity");
  return Number(given ?? plainDigits(cell.textContent).match(/^-?\d[\d.]*(e-?\d+)?(?=$|\s)/)?.[0]);
}

function sortTable(holder, header) {
  const direction = header.ariaSort === "ascending" ? -1 : 1;
  for (const other of header.parentNode.cells) other.ariaSort = null;
  header.ariaSort = direction > 0 ? "ascending" : "descending";
  const body = holder.querySelector("tbody");
  const keyed = Array.from(body.rows, (row) => {
    const cell = row.cells[header.cellIndex];
    const [value, text] = [sortKey(cell), plainDigits(cell.textContent)];
    // Numbers, then text, then empty entries, whichever the direction.
    return { row, value, text, kind: !text ? 2 : Number.isNaN(value) ? 1 : 0 };
  });
  keyed.sort((a, b) => a.kind - b.kind || direction * (a.value - b.value || collator.compare(a.text, b.text)));
  body.replaceChildren();
  for (const { row } of keyed) body.append(row);
  updateTable(holder);
}

function startTables() {
  const baselines = [...document.querySelectorAll(".table select")];
  for (const holder of tables) {
    holder.querySelector("input")?.addEventListener("input", () => updateTable(holder));
    holder.querySelector(".more").onclick = () => ((holder.dataset.all = "yes"), updateTable(holder));
    for (const header of holder.querySelectorAll("th")) header.onclick = () => sortTable(holder, header);
  }
  for (const menu of baselines) {
    menu.onchange = () => {
      for (const other of baselines) {
        const same = [...other.options].find((option) => option.text === menu.selectedOptions[0].text);
        if (same) same.selected = true;
        updateTable(other.closest(".table"));
      }
    };
  }
}
