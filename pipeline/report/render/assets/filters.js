// The menus that choose cells. The address holds their state, so Back and a copied link keep it.

const menus = [...document.querySelectorAll("#filters select")];
const POOLED = "Filtered. The means, fits, tests or ranks that remain still draw on cells outside the filters.";
const UNFILTERED = "Not filtered: this covers the whole study.";
let passing = [];

const activeMenus = () => menus.filter((menu) => menu.value !== "");
const filtering = () => document.body.classList.contains("filtering");
const choiceOf = (menu) => data.settings[menu.name].options[menu.value];
const filtersInWords = () => activeMenus().map((menu) => `${menu.name}=${choiceOf(menu)}`).join(", ");

// A group is the cells behind one mark or row. What has none is never filtered out.
const anyPasses = (group) => group == null || data.groups[group].some((cell) => passing[cell]);
const allPass = (group) => group == null || data.groups[group].every((cell) => passing[cell]);

// Say, beside a figure or table, how far the filters apply to it.
function markScope(holder, filtered, pooled) {
  const note = holder.querySelector(".scope");
  note.textContent = !filtered ? UNFILTERED : pooled ? POOLED : "";
}

function applyMenus() {
  const active = activeMenus().map((menu) => [data.settings[menu.name].of, Number(menu.value)]);
  passing = data.cells.map((_, cell) => active.every(([of, option]) => of[cell] === option));
  for (const menu of menus) menu.classList.toggle("active", menu.value !== "");
  document.body.classList.toggle("filtering", active.length > 0);
  const tally = `${formatNumber(passing.filter(Boolean).length)} of ${formatNumber(passing.length)} cells`;
  document.querySelector("#filters output")?.replaceChildren(active.length ? tally : "");
}

function readAddress() {
  const query = new URLSearchParams(location.search);
  for (const menu of menus) {
    const options = data.settings[menu.name].options;
    const asked = query.get(menu.name);
    const place = options.includes(asked) ? options.indexOf(asked) : options.map(canonical).indexOf(canonical(asked ?? "\n"));
    menu.value = place < 0 ? "" : place;
  }
}

function writeAddress() {
  const address = new URL(location.href);
  for (const menu of menus) {
    menu.value === "" ? address.searchParams.delete(menu.name) : address.searchParams.set(menu.name, choiceOf(menu));
  }
  // Inside another page's frame, as in MLflow, the report has no address of its own.
  if (["file:", "http:", "https:"].includes(address.protocol) && window === top) history.pushState(null, "", address);
}

function watchFilters(changed) {
  let applied;
  const apply = () => {
    if (applied === filtersInWords()) return;
    applied = filtersInWords();
    applyMenus();
    changed();
  };
  const choose = () => (writeAddress(), apply());
  const restore = () => (readAddress(), apply());
  for (const menu of menus) menu.onchange = choose;
  document.getElementById("clear")?.addEventListener("click", () => {
    for (const menu of menus) menu.value = "";
    choose();
  });
  addEventListener("popstate", restore);
  addEventListener("pageshow", restore);
  restore();
}
