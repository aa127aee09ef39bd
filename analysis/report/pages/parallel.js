// Parallel coordinates. Dragging along an axis keeps the cells in that stretch, here and in the ranking.
"use strict";

if (data.lines) {
  const { axes, cells, drawn } = data.lines;
  const canvas = byId("parallel"), pen = canvas.getContext("2d");
  const [LEFT, TOP, WIDTH, HEIGHT] = [130, 60, canvas.width - 260, canvas.height - 90];
  const brushes = new Map(); // From an axis's number to two heights.
  const across = (k) => LEFT + (WIDTH * k) / (axes.length - 1);
  const down = (height) => TOP + HEIGHT * (1 - height);
  const isKept = (place) => [...brushes].every(([k, ends]) => {
    const height = axes[k].heights[place];
    return height !== null && Math.min(...ends) <= height && height <= Math.max(...ends);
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
    brushedOut.clear();
    cells.forEach((cell, place) => kept[place] || brushedOut.add(cell));
  }

  canvas.onpointerdown = (event) => {
    const scale = canvas.width / canvas.clientWidth;
    const heightOf = ({ offsetY }) => 1 - (offsetY * scale - TOP) / HEIGHT;
    const nearest = Math.round(((event.offsetX * scale - LEFT) / WIDTH) * (axes.length - 1));
    const k = Math.max(0, Math.min(nearest, axes.length - 1)), start = heightOf(event);
    canvas.setPointerCapture(event.pointerId);
    canvas.onpointermove = (move) => (brushes.set(k, [start, heightOf(move)]), drawLines());
    canvas.onpointerup = (end) => {
      if (Math.abs(heightOf(end) - start) < 0.01) brushes.delete(k);
      canvas.onpointermove = canvas.onpointerup = null;
      drawLines();
      byId("filters").onchange();
    };
  };
  drawLines();
}
