// Draw who plays what, at one snapshot. The report and the explorer share this.
"use strict";

function decoded(text, Kind) {
  return new Kind(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
}

function unpackScene(scene) {
  const bytes = ["strategies", "leads", "struck"].map((name) => [name, decoded(scene[name], Uint8Array)]);
  const words = ["places", "links", "added"].map((name) => [name, decoded(scene[name], Uint16Array)]);
  return { ...scene, ...Object.fromEntries([...bytes, ...words]) };
}

function paintCross(pen, [x, y], reach) {
  for (const [strokeStyle, lineWidth] of [["white", 5], ["black", 2.5]]) {
    Object.assign(pen, { strokeStyle, lineWidth }).beginPath();
    for (const side of [-1, 1]) pen.moveTo(x - reach, y - side * reach), pen.lineTo(x + reach, y + side * reach);
    pen.stroke();
  }
}

function paintImage(pen, scene, strategies) {
  const step = pen.canvas.width / scene.width;
  const corner = (agent) => [agent % scene.width, Math.floor(agent / scene.width)].map((k) => Math.floor(k * step));
  strategies.forEach((strategy, agent) => {
    pen.fillStyle = scene.colours[strategy];
    pen.fillRect(...corner(agent), Math.ceil(step), Math.ceil(step));
  });
  scene.struck.forEach((is, agent) => is && paintCross(pen, corner(agent).map((k) => k + step / 2), step / 3));
}

function paintLinks(pen, ends, at, strokeStyle, lineWidth) {
  Object.assign(pen, { strokeStyle, lineWidth }).beginPath();
  ends.forEach((agent, k) => (k % 2 ? pen.lineTo(...at(agent)) : pen.moveTo(...at(agent))));
  pen.stroke();
}

function paintGraph(pen, scene, strategies, frame) {
  const agents = strategies.length, size = pen.canvas.width;
  const first = scene.places.length > 2 * agents ? 2 * agents * frame : 0;
  const along = (level) => 0.02 + (0.96 * level) / 0xffff;
  const at = (agent) => [along(scene.places[first + 2 * agent]) * size, (1 - along(scene.places[first + 2 * agent + 1])) * size];
  paintLinks(pen, scene.links, at, `rgb(128 128 128 / ${Math.min(0.6, 16 / Math.sqrt(scene.links.length + 1))})`, 1);
  paintLinks(pen, scene.added, at, "#d0021b", 2);
  const radius = Math.min(Math.max((0.22 * size) / Math.sqrt(agents), 1.5), 14);
  const disc = (agent, fillStyle, reach) => {
    Object.assign(pen, { fillStyle }).beginPath();
    pen.arc(...at(agent), reach, 0, 2 * Math.PI);
    pen.fill();
  };
  strategies.forEach((strategy, agent) => {
    if (scene.leads[agent]) disc(agent, "black", 1.6 * radius), disc(agent, "white", 1.3 * radius);
    disc(agent, scene.colours[strategy], radius);
  });
  scene.struck.forEach((is, agent) => is && paintCross(pen, at(agent), radius + 2));
}

function paintScene(scene, wanted) {
  const slider = byId("snapshot"), frame = Math.min(wanted, scene.ticks.length - 1), agents = scene.leads.length;
  Object.assign(slider, { max: scene.ticks.length - 1, value: frame, ariaValueText: `tick ${scene.ticks[frame]}` });
  const pen = byId("crowd").getContext("2d"), strategies = scene.strategies.subarray(frame * agents, (frame + 1) * agents);
  pen.reset();
  (scene.width ? paintImage : paintGraph)(pen, scene, strategies, frame);
  byId("tick").textContent = slider.ariaValueText;
  const marks = [
    !scene.width && scene.leads.includes(1) && "Leaders have a black rim.",
    scene.struck.includes(1) && "Crosses mark those whom the faults strike.",
    !scene.width && scene.added.length && "Shortcuts are red.",
  ];
  byId("about-scene").textContent = [...marks, scene.remark].filter(Boolean).join(" ");
  const counts = scene.names.map(() => 0);
  for (const strategy of strategies) counts[strategy]++;
  const items = scene.names.map((name, strategy) => {
    const item = element("span", {}, `${name} (${counts[strategy]})`);
    item.style.borderColor = scene.colours[strategy];
    return item;
  });
  byId("strategies").replaceChildren(...items);
}
