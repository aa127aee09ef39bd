// Parallel coordinates. A stretch of an axis keeps the cells within it, here and in the ranking.
"use strict";

/** Draw the lines for the stretches in the address, and return the cells that these hide. */
let showBrushes;

if (data.lines) {
  const { axes, cells, drawn } = data.lines;
  const canvas = byId("parallel"), pen = canvas.getContext("2d");
  const [LEFT, TOP, WIDTH, HEIGHT] = [130, 60, canvas.width - 260, canvas.height - 90];
  let brushes = new Map(); // From an axis's number to two heights.
  const across = (k) => LEFT + (WIDTH * k) / (axes.length - 1);
  const down = (height) => TOP + HEIGHT * (1 - height);
  const isKept = (place) => [...brushes].every(([k, ends]) => {
    const height = axes[k].heights[place];
    return height !== null && Math.min(...ends) <= height && height <= Math.max(...ends);
  });
  const keep = (k, ends) => change({ [`keep.${k}`]: ends && ends.map((end) => +end.toFixed(4)).join("_") });

  function valueAt({ scale, marks }, height) {
    if (!scale) return marks[Math.round(height * (marks.length - 1))];
    const value = scale.low + height * scale.span;
    return String(+(scale.log ? Math.exp(value) : value).toPrecision(3));
  }

  // The same stretches as pairs of sliders, for the keyboard.
  const sliders = axes.map((one, k) => {
    const pair = ["from", "to"].map((end) => element("input", { type: "range", min: 0, max: 1, step: 0.01, ariaLabel: `${one.name} ${end}` }));
    for (const slider of pair) slider.oninput = () => keep(k, pair[0].value > 0 || pair[1].value < 1 ? pair.map((own) => +own.value) : null);
    byId("stretches").append(element("span", {}, `${one.name} `, ...pair));
    return pair;
  });

  function drawLine(place, colour) {
    pen.beginPath();
    axes.forEach(({ heights }, k) => heights[place] !== null && pen.lineTo(across(k), down(heights[place])));
    pen.strokeStyle = colour;
    pen.stroke();
  }

  function drawAxis({ name, marks }, k) {
    const write = (text, x, y) => (pen.strokeText(text, x, y, 240), pen.fillText(text, x, y, 240));
    Object.assign(pen, { fillStyle: "#1c1c1c", strokeStyle: "#fff", lineWidth: 5, textAlign: "center" });
    pen.fillRect(across(k) - 1, TOP, 2, HEIGHT);
    write(name, across(k), 28);
    pen.textAlign = "right";
    const step = Math.ceil(marks.length / 12);
    marks.forEach((mark, n) => n % step || write(mark, across(k) - 12, down(n / (marks.length - 1 || 1)) + 7));
    const [from, to] = brushes.get(k) ?? [0, 0];
    pen.fillStyle = "#d55e0080";
    pen.fillRect(across(k) - 10, down(from), 20, down(to) - down(from));
  }

  function drawLines() {
    const kept = cells.map((_, place) => isKept(place)), places = [...Array(drawn).keys()];
    const count = places.filter((place) => kept[place]).length;
    pen.clearRect(0, 0, canvas.width, canvas.height);
    Object.assign(pen, { font: "22px system-ui, sans-serif", lineWidth: 1.5, globalAlpha: 0.25 });
    for (const place of places) if (!kept[place]) drawLine(place, "#ddd");
    pen.globalAlpha = Math.min(0.8, 6 / Math.sqrt(count));
    for (const place of places) {
      const share = 100 * (axes.at(-1).heights[place] ?? 1);
      if (kept[place]) drawLine(place, `color-mix(in oklab, ${COLOURS[1]} ${share}%, ${COLOURS[0]})`);
    }
    pen.globalAlpha = 1;
    axes.forEach(drawAxis);
    byId("brushed").textContent = `${count} of ${drawn} cells`;
    return new Set(cells.filter((_, place) => !kept[place]));
  }

  showBrushes = () => {
    const stretches = axes.map((_, k) => [k, numbersIn(`keep.${k}`)]);
    brushes = new Map(stretches.filter(([, ends]) => ends.length === 2 && ends.every(isFinite)));
    sliders.forEach((pair, k) => pair.forEach((slider, end) => {
      slider.value = brushes.get(k)?.[end] ?? end;
      slider.ariaValueText = slider.title = valueAt(axes[k], +slider.value);
    }));
    return drawLines();
  };

  canvas.onpointerdown = (event) => {
    const scale = canvas.width / canvas.clientWidth;
    const heightOf = ({ offsetY }) => 1 - (offsetY * scale - TOP) / HEIGHT;
    const nearest = Math.round(((event.offsetX * scale - LEFT) / WIDTH) * (axes.length - 1));
    const k = Math.max(0, Math.min(nearest, axes.length - 1)), start = heightOf(event);
    canvas.setPointerCapture(event.pointerId);
    canvas.onpointermove = (move) => (brushes.set(k, [start, heightOf(move)]), drawLines());
    canvas.onpointerup = (end) => {
      canvas.onpointermove = canvas.onpointerup = null;
      keep(k, Math.abs(heightOf(end) - start) < 0.01 ? null : [start, heightOf(end)].sort((a, b) => a - b));
    };
  };
}
