// Draw who plays what at the snapshot that the slider points to.
"use strict";

function decoded(text, Kind) {
  return new Kind(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
}

const colourOf = (strategy) => COLOURS[strategy % COLOURS.length];
const scenes = data.snapshots.map((scene) => ({
  ...scene,
  strategies: decoded(scene.strategies, Uint8Array),
  leads: decoded(scene.leads, Uint8Array),
  places: decoded(scene.places, Uint16Array),
  links: decoded(scene.links, Uint16Array),
}));

function paintImage(pen, scene, strategies) {
  const step = pen.canvas.width / scene.width;
  strategies.forEach((strategy, agent) => {
    pen.fillStyle = colourOf(strategy);
    const corner = [agent % scene.width, Math.floor(agent / scene.width)].map((k) => Math.floor(k * step));
    pen.fillRect(...corner, Math.ceil(step), Math.ceil(step));
  });
}

function paintGraph(pen, scene, strategies, frame) {
  const agents = strategies.length, size = pen.canvas.width;
  const first = scene.places.length > 2 * agents ? 2 * agents * frame : 0;
  const along = (level) => 0.02 + (0.96 * level) / 0xffff;
  const at = (agent) => [along(scene.places[first + 2 * agent]) * size, (1 - along(scene.places[first + 2 * agent + 1])) * size];
  pen.strokeStyle = `rgb(128 128 128 / ${Math.min(0.6, 16 / Math.sqrt(scene.links.length + 1))})`;
  pen.beginPath();
  scene.links.forEach((agent, k) => (k % 2 ? pen.lineTo(...at(agent)) : pen.moveTo(...at(agent))));
  pen.stroke();
  const radius = Math.min(Math.max((0.22 * size) / Math.sqrt(agents), 1.5), 14);
  pen.strokeStyle = "black";
  strategies.forEach((strategy, agent) => {
    pen.fillStyle = colourOf(strategy);
    pen.beginPath();
    pen.arc(...at(agent), radius * (scene.leads[agent] ? 1.3 : 1), 0, 2 * Math.PI);
    pen.fill();
    if (scene.leads[agent]) pen.stroke();
  });
}

function paintSnapshot() {
  const scene = scenes[byId("scene").selectedIndex], slider = byId("snapshot");
  slider.max = scene.ticks.length - 1;
  const frame = +slider.value, agents = scene.leads.length, pen = byId("agents").getContext("2d");
  const strategies = scene.strategies.subarray(frame * agents, (frame + 1) * agents);
  pen.reset();
  (scene.width ? paintImage : paintGraph)(pen, scene, strategies, frame);
  byId("tick").textContent = `tick ${scene.ticks[frame]}`;
  byId("about-scene").textContent = scene.remark;
  const counts = scene.names.map(() => 0);
  for (const strategy of strategies) counts[strategy]++;
  const items = scene.names.slice(0, COLOURS.length).map((name, strategy) => {
    const item = element("span", {}, `${name} (${counts[strategy]})`);
    item.style.cssText = `border-left: 1em solid ${colourOf(strategy)}; padding-left: .3em`;
    return item;
  });
  byId("strategies").replaceChildren(...items);
}

if (scenes.length) {
  byId("scene").append(...scenes.map(({ label }) => element("option", {}, label)));
  byId("scene").onchange = byId("snapshot").oninput = paintSnapshot;
  paintSnapshot();
}
