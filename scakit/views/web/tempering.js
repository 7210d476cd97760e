// The two parts of the Tempering view: a map of pies, and the ladder. tempering.py says what they are given.
import { clamp, fixed, html, part, svg, tinted, whenSized } from "./dom.js";
import { MapView } from "./map/map.js";
import { arc, circle, SHAPES } from "./marks.js";

const LEAST_MARKED = 0.2; // a slice with this share has room for its robot's shape
const TRAIL = 8; // exchanges for which a chain that is not followed leaves a trace
const EXCHANGES_A_SECOND = 20;

// One task's pie. `shares` lists [robot, share], and the slices run clockwise from the top.
function pie(robots, shares, [x, y], radius) {
  const filled = (d, colour, more = {}) => svg("path", { d, style: `fill:${colour}`, ...more });
  const parts = [filled(circle(x, y, radius + 1), "var(--paper)")];
  let from = 0;
  for (const [robot, share] of shares) {
    const slice = share > 0.99 ? circle(x, y, radius) : `${arc(x, y, radius, from, from + share)}L${x} ${y}Z`;
    parts.push(filled(slice, tinted(robots[robot].colour), { "data-robot": robot, "data-share": share }));
    if (share >= LEAST_MARKED && radius >= 8) {
      const angle = 2 * Math.PI * (from + share / 2);
      const out = radius * Math.min(0.58, 1.1 * (1 - share));
      const [u, v] = [x + out * Math.sin(angle), y - out * Math.cos(angle)];
      parts.push(filled(SHAPES[robots[robot].marker](u, v, fixed(0.2 * radius)), "var(--paper)"));
    }
    from += share;
  }
  return parts;
}

class OwnershipMap extends MapView {
  // The names keep clear of a pie, which is larger than a task's usual mark.
  layOut() {
    const layout = super.layOut();
    return { ...layout, size: fixed(1.8 * layout.size) };
  }

  drawTasks({ basemap, at, size }) {
    const pies = this.scene.shares.map((shares, task) =>
      svg("g", { "data-task": task }, pie(basemap.robots, shares, at[task], size))
    );
    this.layers.tasks.replaceChildren(...pies);
    this.layers.routes.style.opacity = 0.35;
  }

  targets() {
    return super.targets().map((target) =>
      target.kind === "task" ? { ...target, tip: this.scene.tips[target.index] } : target
    );
  }
}

export function ownershipWidget({ model, el }) {
  const view = new OwnershipMap();
  const show = () => view.show(model.get("basemap"), model.get("scene"));
  el.classList.add("scakit-host");
  el.append(view.el);
  model.on("change:scene", show);
  show();
  return () => view.close();
}

// The ladder after `now` exchanges. ladder.rungs[chain][exchange] is the rung that the chain stands on.
function drawLadder(ladder, now, temperature, { width, height }) {
  const [left, right, top, floor] = [52, width - 8, 8, height - 22];
  const [coldest, hottest] = [ladder.temperatures[0], ladder.temperatures.at(-1)];
  const last = ladder.rungs[0].length - 1;
  const x = (exchange) => fixed(left + (exchange / last) * (right - left));
  const y = (t) => fixed(floor - (Math.log(t / coldest) / Math.log(hottest / coldest)) * (floor - top));
  const heights = ladder.temperatures.map(y);
  const across = (level) => `M${left} ${level}H${right}`;
  const chain = (rungs, index) => {
    const colour = ladder.colours[index];
    const from = colour ? 0 : Math.max(0, now - TRAIL);
    const corners = rungs.slice(from, now + 1).map((rung, i) => [x(from + i), heights[rung]]);
    return svg(
      "g",
      { "data-chain": index, style: `color:${colour ? tinted(colour) : "var(--muted)"}` },
      svg("path", { class: "sk-curve", d: `M${corners.join("L")}`, "stroke-width": colour ? 1.4 : 0.7 }),
      svg("circle", { cx: x(now), cy: heights[rungs[now]], r: colour ? 4.5 : 2.8, fill: "currentColor" }),
    );
  };
  return [
    svg("path", { class: "sk-grid", d: heights.map(across).join("") }),
    ...ladder.ticks.map(([t, text]) => svg("text", { class: "sk-tick-y", x: left - 6, y: y(t) }, text)),
    svg("text", { class: "sk-tick-x", x: (left + right) / 2, y: height - 4 }, ladder.axis),
    svg("path", { class: "sk-cursor", d: across(y(temperature)), "stroke-dasharray": "5 4" }),
    ...ladder.rungs.map(chain),
  ];
}

export function ladderWidget({ model, el }) {
  const ladder = model.get("ladder");
  const last = ladder.rungs[0].length - 1;
  let [now, box, timer] = [last, null, null];
  const canvas = svg("svg", { role: "img", "aria-label": "Each chain's temperature as the run goes on" });
  const draw = () => box && canvas.replaceChildren(...drawLadder(ladder, now, model.get("temperature"), box));
  const pause = () => {
    timer = clearInterval(timer);
    play.textContent = "Play";
  };
  const advance = () => {
    now = clamp(now + 1, 0, last);
    draw();
    if (now === last) pause();
  };
  const toggle = () => {
    if (timer) return pause();
    if (now === last) now = 0;
    play.textContent = "Pause";
    timer = setInterval(advance, 1000 / EXCHANGES_A_SECOND);
  };
  const play = html("button", { class: "jupyter-button", onclick: toggle }, "Play");
  const paper = html("div", { class: "sk-plot" }, canvas);
  el.classList.add("scakit-host");
  el.append(part("scakit-chart", html("div", { class: "sk-ladder-head" }, play, ladder.caption), paper));
  model.on("change:temperature", draw);
  const close = whenSized(paper, (width, height) => {
    box = { width, height };
    draw();
  });
  return () => {
    pause();
    close();
  };
}
