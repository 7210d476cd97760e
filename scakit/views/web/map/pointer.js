// Pointer and keyboard on a map: tips, zoom and pan and, where Python listens, picking, dragging and adding.
import { clamp, svg } from "../dom.js";
import { circle } from "../marks.js";

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const NUDGE = 12; // pixels that Shift and an arrow key move a point

function distanceTo({ at, ends }, [x, y]) {
  if (!ends) return Math.hypot(at[0] - x, at[1] - y);
  const [[ax, ay], [bx, by]] = ends;
  const along = clamp(
    ((x - ax) * (bx - ax) + (y - ay) * (by - ay)) / ((bx - ax) ** 2 + (by - ay) ** 2) || 0,
    0,
    1,
  );
  return Math.hypot(ax + along * (bx - ax) - x, ay + along * (by - ay) - y);
}

function least(items, score) {
  let [best, lowest] = [null, Infinity];
  for (const item of items) if (score(item) < lowest) [best, lowest] = [item, score(item)];
  return best;
}

export class Pointer {
  constructor(map, send) {
    Object.assign(this, { map, send });
    const on = (name, handle) =>
      map.area.addEventListener(name, (event) => map.layout && handle(event), { passive: false });
    on("pointerdown", (event) => this.press(event));
    on("pointermove", (event) => this.slide(event));
    on("pointerup", () => this.release());
    on("pointercancel", () => (this.held = null));
    on("pointerleave", () => this.held || this.point(null));
    on("blur", () => this.point(null));
    on("keydown", (event) => this.type(event));
    on("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return; // the bare wheel scrolls the page
      event.preventDefault();
      this.zoom(Math.exp(-clamp(event.deltaY, -50, 50) / 150), this.pixel(event));
    });
    on("dblclick", (event) => {
      if (!send) map.steer(null);
      else if (!this.under(this.pixel(event))) this.add(this.pixel(event));
    });
  }

  pixel(event) {
    const box = this.map.canvas.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  }

  under(pixel) {
    const reach = { robot: 13, task: this.map.layout.size + 3, edge: 6 };
    // Points come before edges, and of edges that overlap, the one whose middle is nearest.
    const near = this.map.targets().filter((target) => distanceTo(target, pixel) <= reach[target.kind]);
    return least(near, (target) => {
      const distance = distanceTo(target, pixel);
      return target.ends ? 100 + distance + distanceTo({ at: target.at }, pixel) / 50 : distance;
    });
  }

  pointNumber({ kind, index }) {
    return kind === "task" ? index : this.map.basemap.tasks + index;
  }

  point(target) {
    this.map.area.style.cursor = target && this.send ? "pointer" : "";
    for (const { pointer } of this.map.linked) {
      pointer.pointed = target;
      pointer.redraw();
    }
  }

  current() {
    const { pointed } = this;
    return pointed && this.map.layout &&
      this.map.targets().find(({ kind, index }) => kind === pointed.kind && index === pointed.index);
  }

  redraw() {
    const { layers, tip, layout, box } = this.map;
    const target = this.current();
    tip.textContent = target?.tip ?? "";
    layers.pointer.replaceChildren();
    if (!target) return;
    const d = target.ends
      ? `M${target.ends.join("L")}`
      : circle(...target.at, target.kind === "robot" ? 16 : layout.size + 4);
    layers.pointer.append(svg("path", { class: target.ends ? "sk-pointed-edge" : "sk-pointed", d }));
    const [x, y] = target.at;
    tip.style.left = `${clamp(x - tip.offsetWidth / 2, 0, box.width - tip.offsetWidth)}px`;
    tip.style.top = `${y > tip.offsetHeight + 22 ? y - tip.offsetHeight - 20 : y + 20}px`;
  }

  press(event) {
    if (event.button) return;
    const from = this.pixel(event);
    this.held = { from, target: this.under(from), camera: this.map.camera };
    this.map.area.setPointerCapture(event.pointerId);
  }

  slide(event) {
    const { held, map } = this;
    const pixel = this.pixel(event);
    if (!held) return this.point(this.under(pixel));
    const shift = [pixel[0] - held.from[0], pixel[1] - held.from[1]];
    held.moved ||= Math.hypot(...shift) > 4;
    if (!held.moved) return;
    if (this.send && held.target && !held.target.ends) {
      held.to = this.onMap(pixel);
      if (this.waiting) map.draw();
      else this.move(held.target, held.to);
    } else if (held.camera.zoom > 1) {
      const { x, y, zoom } = held.camera;
      map.steer({ x: x - shift[0] / map.fit / zoom, y: y + (map.up * shift[1]) / map.fit / zoom, zoom });
    }
  }

  release() {
    const { held } = this;
    this.held = null;
    if (held?.to) this.move(held.target, held.to);
    else if (held?.target && !held.moved) this.pick(held.target);
  }

  // A dragged point follows the pointer, and Python gets a new position each time it has answered.
  dragged(point) {
    return this.held?.to && this.pointNumber(this.held.target) === point ? this.held.to : null;
  }

  answered() {
    this.waiting = false;
  }

  onMap([x, y]) {
    return this.map.toPoint([clamp(x, 8, this.map.box.width - 8), clamp(y, 8, this.map.box.height - 8)]);
  }

  move(target, to) {
    this.waiting = true;
    if (this.map.basemap.movable) this.map.basemap.points[this.pointNumber(target)] = to;
    this.map.draw();
    this.send({ kind: "move", point: this.pointNumber(target), to });
  }

  pick({ kind, index }) {
    this.send?.({ kind, index });
  }

  add(pixel) {
    this.send({ kind: "add", to: this.onMap(pixel) });
  }

  zoom(factor, pixel) {
    const { camera } = this.map;
    const zoom = Math.min(camera.zoom * factor, 200);
    const [x, y] = this.map.toPoint(pixel);
    const kept = camera.zoom / zoom;
    this.map.steer(zoom > 1.01 ? { x: x + (camera.x - x) * kept, y: y + (camera.y - y) * kept, zoom } : null);
  }

  type(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const { map, send } = this;
    const target = this.current();
    const [x, y] = target?.at ?? [map.box.width / 2, map.box.height / 2];
    const [dx, dy] = ARROWS[event.key] ?? [];
    if (dx != null && event.shiftKey) {
      if (send && target && !target.ends) {
        const [u, v] = map.toPixel(map.basemap.points[this.pointNumber(target)]);
        this.move(target, this.onMap([u + NUDGE * dx, v + NUDGE * dy]));
      }
    } else if (dx != null) {
      const ahead = ({ at }) => (at[0] - x) * dx + (at[1] - y) * dy;
      const aside = ({ at }) => Math.abs((at[0] - x) * dy - (at[1] - y) * dx);
      const candidates = map.targets().filter((other) => ahead(other) > 0);
      this.point(least(candidates, (other) => ahead(other) + 2 * aside(other)) ?? target);
    } else if (send && target && (event.key === "Enter" || event.key === " ")) this.pick(target);
    else if (send && event.key.toLowerCase() === "n") this.add([x + 2 * NUDGE, y - 2 * NUDGE]);
    else if (event.key === "+" || event.key === "=") this.zoom(1.5, [x, y]);
    else if (event.key === "-") this.zoom(1 / 1.5, [x, y]);
    else if (event.key === "0") map.steer(null);
    else return;
    event.preventDefault();
    event.stopPropagation();
  }
}
