// Send the controls' state to the server at every change, and draw what comes back.
"use strict";

const STEPS = 200, PAUSE = 200;
const state = { ...data.start };
let shown = null, pinned = null, limit = null;
let changes = 0, timer = null, lastUpdate = 0, limitKey = "", fieldsets = new Map();

async function post(path, sent) {
  const request = { method: "POST", headers: { "Content-Type": "application/json" } };
  try {
    return await (await fetch(path + location.search, { ...request, body: JSON.stringify(sent) })).json();
  } catch {
    return { error: "popsweep explore is no longer running." };
  }
}

function set(key, text, fallback) {
  if (text === fallback || text === "") delete state[key];
  else state[key] = text;
  soon();
}

/** At once, but while a slider is dragged only often enough for runs to finish. */
function soon() {
  timer ??= setTimeout(() => {
    [timer, lastUpdate] = [null, performance.now()];
    update();
  }, lastUpdate + PAUSE - performance.now());
}

function makeSlider({ low, high, step, log }, box, commit) {
  const [to, from] = log ? [Math.log, Math.exp] : [Number, Number];
  const slider = element("input", { type: "range", min: 0, max: STEPS, ariaLabel: box.id });
  const follow = () => {
    const place = (to(Number(box.value)) - to(low)) / (to(high) - to(low));
    slider.value = Number.isFinite(place) ? Math.round(STEPS * place) : 0;
  };
  slider.oninput = () => {
    const value = Number(from(to(low) + (slider.value / STEPS) * (to(high) - to(low))).toPrecision(3));
    box.value = step ? Math.round(value / step) * step : value;
    commit();
  };
  box.addEventListener("change", follow);
  follow();
  return slider;
}

function makeControl(control) {
  const { key, choices, slider } = control;
  const value = state[key] ?? control.default;
  const box = choices
    ? element("select", { id: key }, ...[...new Set([...choices, value])].map((one) => element("option", {}, one)))
    : element("input", { id: key, type: "text", placeholder: control.default, spellcheck: false });
  box.value = value;
  box.onchange = () => set(key, box.value.trim(), key in data.start ? null : control.default);
  const inputs = slider ? [makeSlider(slider, box, box.onchange), box] : [box];
  const label = element("label", { htmlFor: key, title: control.about || key }, key.split(".").pop().replaceAll("_", "_\u200b"));
  return element("div", { className: "control" }, label, ...inputs);
}

function makeSection({ key, options, option, controls }) {
  const legend = element("legend", {}, key);
  if (options) {
    const text = (one) => (one === "null" ? "as the others" : one);
    const select = element("select", { id: key, ariaLabel: key });
    select.append(...options.map((value) => element("option", { value }, text(value))));
    select.value = option;
    select.onchange = () => {
      const prefixes = key === "game" ? ["game.", "rules."] : [`${key}.`];
      for (const own in state) if (prefixes.some((one) => own.startsWith(one))) delete state[own];
      set(key, select.value);
    };
    legend.append(select);
  }
  return element("fieldset", {}, legend, ...controls.map(makeControl));
}

/** Sections that are the same stay in place, with whatever is being typed or dragged in them. */
function showControls(sections) {
  const form = byId("controls"), focused = document.activeElement.id;
  const keys = sections.map((section) => JSON.stringify(section));
  for (const [key, fieldset] of fieldsets) if (!keys.includes(key)) fieldset.remove();
  fieldsets = new Map(keys.map((key, k) => [key, fieldsets.get(key) ?? makeSection(sections[k])]));
  [...fieldsets.values()].forEach((fieldset, k) => {
    if (!fieldset.isConnected) form.insertBefore(fieldset, form.children[k] ?? null);
  });
  if (focused) byId(focused)?.focus();
}

async function update() {
  const mine = ++changes, sent = { ...state };
  const slow = setTimeout(() => {
    if (mine === changes) byId("status").textContent = "Running. The first run of its kind may compile for 20 s.";
  }, 1500);
  byId("status").textContent = "Running…";
  const form = await post("/controls", sent);
  if (mine === changes && form.sections) showControls(form.sections);
  const run = mine !== changes || form.error ? form : await post("/run", sent);
  clearTimeout(slow);
  if (mine !== changes && !run.panels) return;
  if (run.panels && mine > (shown?.change ?? 0)) {
    shown = { ...run, command: form.command, change: mine };
    if (mine === changes) findLimit(sent);
    draw();
  }
  if (mine !== changes) return;
  byId("status").textContent = run.replaced ? "Another tab has taken over." : "";
  byId("message").textContent = run.error ?? "";
  byId("results").classList.toggle("stale", !run.panels);
}

/** It takes seconds, and depends on neither the schedule nor the length of the run. */
async function findLimit(sent) {
  const matters = ([key]) => /^clock.(relative_rates|waiting|stages)/.test(key) || !/^(clock|horizon|record_every|snapshots)/.test(key);
  const key = JSON.stringify(Object.entries(sent).filter(matters).sort());
  if (key === limitKey) return;
  [limitKey, limit] = [key, null];
  byId("limit").textContent = "being found…";
  const found = await post("/limit", sent);
  if (key !== limitKey) return;
  limit = found.rate;
  byId("limit").textContent = found.text ?? found.error ?? "another tab has taken over.";
  drawChart();
}

function drawChart() {
  const traces = [];
  for (const run of [pinned, shown].filter(Boolean)) {
    const isPinned = run === pinned;
    run.panels.forEach((lines, panel) => {
      lines.forEach(({ name, x, y }, k) => {
        const style = { color: panel === 2 ? "#333" : COLOURS[k], dash: isPinned ? "dot" : "solid" };
        const place = { yaxis: `y${panel + 1}`, legend: `legend${panel + 1}`, showlegend: !isPinned && panel !== 2 };
        traces.push({ ...line(name + (isPinned ? " (pinned)" : ""), x, y, style), ...place });
      });
    });
  }
  if (limit) {
    const ends = [0, shown.panels[2][0].x.at(-1)];
    const marked = line("stability limit", ends, [limit, limit], { color: "#a83c00", dash: "dash" });
    traces.push({ ...marked, yaxis: "y3", legend: "legend3" });
  }
  const above = (y) => ({ orientation: "h", x: 0, y, yanchor: "bottom", font: { size: 11 }, maxheight: 40 });
  const observes = shown.panels[3].length > 0, top = observes ? 0.72 : 1;
  const observed = { yaxis4: axis("observed", { domain: [0.8, 1], uirevision: shown.change }), legend4: above(1) };
  plot(byId("chart"), traces, {
    ...(observes ? observed : {}),
    height: Math.max(440, Math.min(innerHeight - 190, 760)),
    showlegend: true,
    uirevision: shown.panels[2][0].x.at(-1),
    xaxis: axis(TIME, { anchor: "y3" }),
    yaxis: axis(shown.state, { domain: [0.67 * top, top], uirevision: shown.change }),
    yaxis2: axis("shares", { domain: [0.28 * top, 0.59 * top], uirevision: shown.change }),
    yaxis3: axis("rate", { domain: [0, 0.2 * top], type: "log", exponentformat: "power", dtick: 1, uirevision: shown.change }),
    legend: above(top),
    legend2: above(0.59 * top),
    legend3: above(0.2 * top),
  });
}

function drawMetrics() {
  const runs = [shown, pinned].filter(Boolean);
  const text = ({ name, value }) => (value === null ? (name === "settling_time" ? "never" : "–") : String(Number(value.toPrecision(4))));
  const head = element("tr", {}, ...["", "now", "pinned"].slice(0, runs.length + 1).map((one) => element("th", {}, one)));
  const rows = shown.metrics.map(({ name, meaning }, k) =>
    element("tr", { id: `metric-${name}` }, element("td", { title: meaning }, name.replaceAll("_", " ")),
      ...runs.map((run) => element("td", {}, text(run.metrics[k])))));
  byId("metrics").replaceChildren(head, ...rows);
}

function drawNetwork() {
  const { network } = shown;
  byId("about-network").textContent = shown.about_network;
  byId("network").hidden = !network;
  if (!network) return;
  const along = (side) => network.links.flatMap((ends) => [...ends.map((k) => network.places[k][side]), null]);
  const links = { x: along(0), y: along(1), mode: "lines", line: { color: "#0002", width: 0.6 }, hoverinfo: "skip" };
  const agents = {
    x: network.places.map(([x]) => x),
    y: network.places.map(([, y]) => y),
    text: network.names.map((name, k) => `${literal(name)}: lag ${network.lags[k]?.toPrecision(3) ?? "unknown"}`),
    mode: "markers",
    hoverinfo: "text",
    marker: {
      color: network.lags,
      colorscale: "Viridis",
      colorbar: { title: { text: "ticks" }, thickness: 10 },
      size: network.leads.map((leads) => (leads ? 9 : 6)),
      symbol: network.leads.map((leads) => (leads ? "diamond" : "circle")),
      line: { width: 0 },
      opacity: 1,
    },
  };
  const layout = { height: 280, showlegend: false, xaxis: { visible: false }, yaxis: { visible: false, scaleanchor: "x" } };
  plot(byId("network"), [links, agents], layout);
}

function draw() {
  drawChart();
  drawMetrics();
  drawNetwork();
  byId("notes").replaceChildren(...shown.notes.map((note) => element("li", {}, note)));
  byId("command").textContent = shown.command;
  byId("pinned-command").textContent = pinned?.command ?? "";
  byId("pin").disabled = false;
  byId("unpin").hidden = byId("pinned").hidden = !pinned;
}

function pin(run) {
  pinned = run && { ...run };
  draw();
}

byId("pin").onclick = () => pin(shown);
byId("unpin").onclick = () => pin(null);
byId("controls").onsubmit = (event) => event.preventDefault();
update();
