// The live map: draws a basemap (a scenario's points) and a scene (what is happening on them).
import { clamp, fixed, html, part, svg, tinted, whenSized } from "../dom.js";
import { keyed, robotSign, SHAPES, SIGNS } from "../marks.js";
import {
  arrowLayer,
  badgePixel,
  cutLayer,
  edgeLayer,
  groupLayer,
  routeLayer,
  scaleLayer,
  startLayer,
} from "./layers.js";
import { bodyLayer, countLayer } from "./bodies.js";
import { labelLayer } from "./labels.js";
import { groundLayer, placeGround, ruleLayer } from "./rules.js";
import { Pointer } from "./pointer.js";

const MARGIN = 20; // pixels around the outermost points
const HEADROOM = 18; // more above them, for the stamp and the scale
const GLIDE = 380; // milliseconds for the camera to move
// From the bottom up.
const LAYERS = "ground groups routes edges bodies rules cuts tasks arrows counts labels starts scale pointer"
  .split(
    " ",
  );
const KEY = {
  on: "on",
  off: "off",
  dotted: "off",
  between: "between robots",
  groups: "component",
  bodies: "component, with its number of tasks",
  old: "old route",
  leaves: "cut it leaves",
  joins: "cut it joins",
};
const RULE_KEY = {
  obstacle: "obstacle",
  ends: "end",
  before: "must finish before",
  restricted: "who can do it",
};

// A camera on its way from one to another, which starts and stops gently. `time` runs from 0 to 1.
function between(from, to, time) {
  const mix = (a, b) => a + (b - a) * time * time * (3 - 2 * time);
  return { x: mix(from.x, to.x), y: mix(from.y, to.y), zoom: 1 / mix(1 / from.zoom, 1 / to.zoom) };
}

export class MapView {
  // `send` hears of the user's clicks and drags. `linked` lists the maps that share zoom and pointer.
  constructor({ send = null, linked = [], legend = true } = {}) {
    this.layers = Object.fromEntries(LAYERS.map((name) => [name, svg("g", { "data-layer": name })]));
    this.canvas = svg("svg", { "aria-hidden": "true" }, Object.values(this.layers));
    this.stamp = html("div", { class: "sk-stamp" });
    this.tip = html("div", { class: "sk-tip", role: "status" });
    const about = {
      class: "sk-paper",
      tabindex: 0,
      role: "application",
      "aria-label": "Map. Arrow keys visit its parts; + and − zoom.",
    };
    this.area = html("div", about, this.canvas, this.stamp, this.tip);
    this.key = legend ? html("div", { class: "sk-key" }) : null;
    this.el = part(send ? "scakit-map sk-editable" : "scakit-map", this.area, this.key);
    this.linked = linked;
    linked.push(this);
    this.pointer = new Pointer(this, send);
    this.close = whenSized(this.area, (width, height) => {
      this.box = { width, height };
      this.aim(false);
    });
  }

  show(basemap, scene) {
    if (basemap !== this.basemap) {
      if (String(basemap.bounds) !== String(this.basemap?.bounds)) this.steered = this.camera = null;
      this.basemap = basemap;
      this.marks = Array.from(
        { length: basemap.tasks },
        (_, task) => ({ node: svg("path", { "data-task": task }) }),
      );
      this.layers.tasks.replaceChildren(...this.marks.map(({ node }) => node));
      this.layers.ground.replaceChildren(...groundLayer(basemap));
      this.up = basemap.yDown ? -1 : 1;
      this.keyShown = null;
    }
    this.scene = scene;
    this.stamp.textContent = scene.stamp?.text ?? "";
    this.stamp.dataset.kind = scene.stamp?.kind ?? "";
    this.pointer.answered();
    if (this.key) this.drawKey();
    this.aim(true);
  }

  // A camera is the point in the middle of the picture and a magnification.
  wanted() {
    const [left, bottom, right, top] = this.basemap.bounds;
    const { width, height } = this.box;
    this.fit = Math.max(
      Math.min((width - 2 * MARGIN) / (right - left), (height - 2 * MARGIN - HEADROOM) / (top - bottom)),
      1e-300,
    );
    const whole = { x: (left + right) / 2, y: (bottom + top) / 2, zoom: 1 };
    if (this.steered || !this.scene.view?.length) return this.steered ?? whole;
    const [xs, ys] = [0, 1].map((axis) => this.scene.view.map((point) => this.basemap.points[point][axis]));
    const [x0, x1, y0, y1] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
    const room = Math.min((width - 110) / (x1 - x0), (height - 100) / (y1 - y0)) / this.fit;
    const zoom = Math.min(room, Math.sqrt(this.basemap.tasks) / 3);
    return zoom > 1.25 ? { x: (x0 + x1) / 2, y: (y0 + y1) / 2, zoom } : whole;
  }

  aim(glide) {
    if (!this.box || !this.scene) return;
    cancelAnimationFrame(this.gliding);
    const [from, to, began] = [this.camera, this.wanted(), performance.now()];
    const still = !glide || !from || ["x", "y", "zoom"].every((name) => from[name] === to[name]);
    const jump = still || this.scene.fast || matchMedia("(prefers-reduced-motion: reduce)").matches;
    const move = () => {
      const time = jump ? 1 : clamp((performance.now() - began) / GLIDE, 0, 1);
      this.camera = time === 1 ? to : between(from, to, time);
      this.draw(time < 1);
      if (time < 1) this.gliding = requestAnimationFrame(move);
    };
    move();
  }

  // The user's own camera, or null to hand it back to the scene.
  steer(camera) {
    for (const map of this.linked) {
      map.steered = camera;
      map.aim(false);
    }
  }

  toPixel([x, y]) {
    const { camera, box } = this;
    return [
      fixed(box.width / 2 + (x - camera.x) * this.fit * camera.zoom),
      fixed((box.height + HEADROOM) / 2 - this.up * (y - camera.y) * this.fit * camera.zoom),
    ];
  }

  toPoint([u, v]) {
    const { camera, box } = this;
    return [
      camera.x + (u - box.width / 2) / this.fit / camera.zoom,
      camera.y - (this.up * (v - (box.height + HEADROOM) / 2)) / this.fit / camera.zoom,
    ];
  }

  // Where everything stands in this picture, for the layers to draw.
  layOut() {
    const { basemap, scene, box, camera } = this;
    const routes = basemap.robots.map((_, robot) => scene.routes?.[robot] ?? []);
    for (const [robot, route] of scene.rerouted ?? []) routes[robot] = route;
    const owners = new Array(basemap.tasks).fill(-1);
    routes.forEach((route, robot) => route.forEach((task) => (owners[task] = robot)));
    const gap = (Math.min(box.width, box.height) * camera.zoom) / Math.sqrt(basemap.tasks + 1);
    const size = fixed(clamp(gap / 7, 1.5, 6.5));
    const at = basemap.points.map((point, index) => this.toPixel(this.pointer.dragged(index) ?? point));
    const fade = (robot) => (robot >= 0 && scene.focus && !scene.focus.includes(robot) ? " sk-faded" : "");
    const ownerOf = (point) =>
      owners[point] ??
        basemap.robots.findIndex(({ end }, robot) => point === basemap.tasks + robot || point === end);
    const toPixel = (point) => this.toPixel(point);
    const pixels = this.fit * camera.zoom; // to a unit of the basemap
    return { basemap, routes, owners, ownerOf, toPixel, size, at, fade, pixels, ...box };
  }

  draw(moving = false) {
    const { scene } = this;
    const layout = (this.layout = this.layOut());
    this.canvas.style.setProperty("--line", `${fixed(clamp(layout.size / 2.4, 0.8, 2.2))}px`);
    const layers = {
      groups: groupLayer,
      routes: routeLayer,
      edges: edgeLayer,
      bodies: bodyLayer,
      rules: ruleLayer,
      cuts: cutLayer,
      arrows: arrowLayer,
      counts: countLayer,
      starts: startLayer,
      scale: scaleLayer,
    };
    for (const [name, layer] of Object.entries(layers)) {
      this.layers[name].replaceChildren(...layer(layout, scene));
    }
    this.layers.labels.replaceChildren(...(moving ? [] : labelLayer(layout, scene)));
    this.el.toggleAttribute("data-moving", moving);
    placeGround(this.layers.ground, layout);
    this.layers.tasks.style.display = scene.bodies ? "none" : "";
    if (!scene.bodies) this.drawTasks(layout);
    this.pointer.redraw();
  }

  // Few tasks change from one frame to the next, so only those are touched.
  drawTasks({ basemap, owners, at, size, fade }) {
    this.marks.forEach((mark, task) => {
      const robot = basemap.robots[owners[task]];
      const look = `${owners[task]} ${at[task]} ${size}${fade(owners[task])}`;
      if (look === mark.look) return;
      mark.look = look;
      mark.node.setAttribute("d", SHAPES[robot?.marker ?? "o"](...at[task], size));
      mark.node.setAttribute("class", `sk-task${robot?.hollow ? " sk-hollow" : ""}${fade(owners[task])}`);
      mark.node.style.color = robot ? tinted(robot.colour) : "var(--muted)";
      mark.node.dataset.robot = owners[task];
    });
  }

  drawKey() {
    const { scene, basemap } = this;
    const tossed = scene.graph && scene.off;
    const dotted = scene.graph === "over";
    const present = { ...scene, on: tossed, off: tossed && !dotted, dotted: tossed && dotted };
    const signs = Object.keys(KEY).filter((name) => present[name]);
    if (String(signs) === this.keyShown) return;
    this.keyShown = String(signs);
    const robots = basemap.robots.slice(0, 24).map((robot) => keyed(robotSign(robot), robot.key));
    const used = { ...basemap, obstacle: basemap.ground.filter(({ image }) => image) };
    const rules = Object.keys(RULE_KEY).filter((name) => used[name].length);
    const entries = (names, words) => names.map((name) => keyed(SIGNS[name](), words[name]));
    this.key.replaceChildren(
      html("div", {}, html("span", {}, "Robots"), robots, entries(rules, RULE_KEY)),
      html("div", {}, entries(signs, KEY)),
    );
  }

  // Everything that can be pointed at, with its pixel.
  targets() {
    const { basemap, scene, layout } = this;
    return [
      ...basemap.robots.map((robot, index) => ({
        kind: "robot",
        index,
        at: badgePixel(layout, index),
        tip: robot.tip,
      })),
      ...layout.owners.map((robot, index) => {
        const tip = robot < 0
          ? basemap.tips[index]
          : `${basemap.tips[index]}, held by ${basemap.robots[robot].name}`;
        return { kind: "task", index, at: layout.at[index], tip };
      }),
      ...(scene.handles ?? []).map(([a, b, tip], index) => {
        const ends = [layout.at[a], layout.at[b]];
        return {
          kind: "edge",
          index,
          ends,
          at: [0, 1].map((axis) => (ends[0][axis] + ends[1][axis]) / 2),
          tip,
        };
      }),
    ];
  }
}
