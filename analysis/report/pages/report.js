// Sort and filter the ranking, and draw the cells that are ticked in it.
"use strict";

const VARIABLES = { b: data.yardstick, x: "share", q: "q", rate: "rate", estimate_error: "estimation error" };
const MISSING = 0xffff;
const body = document.querySelector("#cells tbody");
const rows = [...body.rows];
const chosen = new Map(); // From a row to its colour.
const brushedOut = new Set(); // The numbers of the cells that the parallel coordinates hide.

const labelOf = (row) => row.querySelector("summary").textContent;
const titleOf = (series) => [VARIABLES[series.variable] ?? series.variable.replaceAll("_", " "), series.entry].filter(Boolean).join(": ");

function makeSortable(heading, column) {
  const button = element("button", {}, ...heading.childNodes);
  heading.append(button);
  button.onclick = () => {
    const sign = heading.ariaSort === "ascending" ? -1 : 1;
    for (const other of heading.parentNode.cells) other.ariaSort = null;
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
    const numberIn = (cell) => parseFloat((cell.dataset.value ?? cell.textContent).replace("inf", "Infinity"));
    const keyed = rows.map((row) => [column === 1 ? labelOf(row) : numberIn(row.cells[column]), row]);
    const byName = new Intl.Collator("en", { numeric: true }).compare;
    // Cells with no value come last either way.
    const byNumber = (a, b) => isNaN(a) - isNaN(b) || sign * (a - b) || 0;
    keyed.sort(([a], [b]) => (column === 1 ? sign * byName(a, b) : byNumber(a, b)));
    body.replaceChildren(...keyed.map(([, row]) => row));
  };
}

function makeFilters() {
  const count = element("span", { className: "note", id: "count" });
  const selects = data.keys.map((key) => {
    const select = element("select", { name: key.name }, element("option", { value: "" }, "all"));
    select.append(...key.values.map((text, value) => element("option", { value }, text)));
    byId("filters").append(element("label", {}, `${key.name} `, select));
    return select;
  });
  byId("filters").append(count);
  byId("filters").onchange = () => {
    rows.forEach((row, place) => {
      row.hidden = brushedOut.has(+row.dataset.cell) || selects.some(({ value }, k) => value !== "" && +value !== data.keys[k].places[place]);
    });
    count.textContent = `${rows.filter((row) => !row.hidden).length} of ${rows.length} cells`;
  };
}

/** The times and values of one line: a seed's, or after those the band's low and high. */
function unpack(cell, series, which) {
  const bytes = Uint8Array.from(atob(series.data), (letter) => letter.charCodeAt(0));
  const total = bytes.length / 3;
  const count = total / (cell.seeds + 2);
  const x = [], y = [];
  for (let k = 0; k < count; k++) {
    const at = which * count + k;
    const level = bytes[2 * at] + 256 * bytes[2 * at + 1];
    const within = bytes[2 * total + at] * Math.ceil(series.stretch / 256);
    const sample = series.stretch === 1 ? k : (k >> 1) * series.stretch + within;
    const value = series.low + level * series.unit;
    x.push(Math.min(sample * cell.record_every, cell.horizon));
    y.push(level === MISSING ? null : series.log ? Math.exp(value) : value);
  }
  return [x, y];
}

function bandOf(cell, series, colour) {
  const edges = [Math.min, Math.max].map((outer, side) => {
    const [x, y] = unpack(cell, series, cell.seeds + side);
    // A thinned edge zigzags between a stretch's extremes. The band takes the outer one.
    return [x, series.stretch === 1 ? y : y.map((value, k) => outer(value, y[k ^ 1]))];
  });
  const [x, y] = [0, 1].map((part) => [...edges[0][part], ...edges[1][part].reverse()]);
  return { x, y, mode: "none", fill: "toself", fillcolor: colour + "30", hoverinfo: "skip", name: "band" };
}

function offerVariables() {
  const select = byId("variable"), before = select.value;
  const cells = [...chosen.keys()].map((row) => data.cells[row.dataset.cell]);
  const titles = [...new Set(cells.flatMap((cell) => cell.series.map(titleOf)))];
  if (!titles.length) return;
  select.replaceChildren(...titles.map((value) => element("option", { value }, value)));
  if (titles.includes(before)) select.value = before;
}

function draw() {
  const title = byId("variable").value, seed = byId("seed").selectedIndex;
  const bands = [], lines = [], items = [];
  for (const [row, colour] of chosen) {
    const cell = data.cells[row.dataset.cell];
    const series = cell.series.find((one) => titleOf(one) === title);
    const [x, y] = series && seed < cell.seeds ? unpack(cell, series, seed) : [[], []];
    const isDrawn = y.some((value) => value !== null);
    if (isDrawn) lines.push(line(labelOf(row), x, y, { color: colour }));
    if (series && byId("band").checked) bands.push(bandOf(cell, series, colour));
    const remark = isDrawn ? "" : " (this page has no such line for it)";
    const item = element("li", {}, labelOf(row) + remark, row.querySelector("code").cloneNode(true));
    item.style.borderColor = colour;
    items.push(item);
  }
  byId("chosen").replaceChildren(...items);
  const type = byId("logarithmic").checked ? "log" : "linear";
  plot(byId("chart"), [...bands, ...lines], {
    height: 380,
    showlegend: false,
    xaxis: axis(TIME, { uirevision: "kept" }),
    yaxis: axis(title, { type, uirevision: title + type }),
  });
}

function choose(row, isChosen) {
  row.querySelector("input").checked = isChosen;
  const free = COLOURS.find((colour) => ![...chosen.values()].includes(colour));
  if (isChosen) chosen.set(row, free ?? COLOURS[chosen.size % COLOURS.length]);
  else chosen.delete(row);
}

function redraw() {
  offerVariables();
  draw();
}

document.querySelectorAll("#cells th").forEach(makeSortable);
makeFilters();
for (const row of rows) {
  const box = element("input", { type: "checkbox", disabled: !data.cells[row.dataset.cell] });
  box.ariaLabel = `Draw ${labelOf(row)}`;
  row.cells[0].prepend(box);
}
body.onchange = ({ target }) => {
  choose(target.closest("tr"), target.checked);
  redraw();
};
byId("clear").onclick = () => {
  for (const row of [...chosen.keys()]) choose(row, false);
  redraw();
};
byId("seed").append(...data.seeds.map((seed) => element("option", {}, seed)));
for (const id of ["variable", "seed", "band", "logarithmic"]) byId(id).onchange = draw;
for (const part of document.querySelectorAll(".interactive")) part.hidden = false;
const asked = rows.filter((row) => data.first.includes(+row.dataset.cell));
for (const row of asked.length ? asked : rows.slice(0, 2)) choose(row, row.dataset.cell in data.cells);
redraw();
