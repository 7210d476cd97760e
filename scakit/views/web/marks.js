// The signs on a map, as SVG paths, and the same signs in small for keys.
import { fixed, html, svg, tinted } from "./dom.js";

const polygon = (corners) => (x, y, r) =>
  `M${corners.map(([a, b]) => `${fixed(x + a * r)} ${fixed(y + b * r)}`).join("L")}Z`;

export const circle = (x, y, r) =>
  `M${fixed(x - r)} ${fixed(y)}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0Z`;

export const cross = (x, y, r) =>
  `M${fixed(x - r)} ${fixed(y - r)}l${2 * r} ${2 * r}M${fixed(x - r)} ${fixed(y + r)}l${2 * r} ${-2 * r}`;

// A part of a circle, clockwise from the top, between two shares of a turn.
export function arc(x, y, r, from, to) {
  const at = (share) => {
    const angle = 2 * Math.PI * share;
    return [fixed(x + r * Math.sin(angle)), fixed(y - r * Math.cos(angle))];
  };
  const largeArc = to - from > 0.5 ? 1 : 0;
  return `M${at(from)}A${r} ${r} 0 ${largeArc} 1 ${at(to)}`;
}

const bendOf = ([ax, ay], [bx, by]) => [(ax + bx) / 2 - 0.2 * (by - ay), (ay + by) / 2 + 0.2 * (bx - ax)];

// The pixel at this share of the way along an arrow.
export function alongArrow(from, to, t) {
  const bend = bendOf(from, to);
  return [0, 1].map((i) => (1 - t) ** 2 * from[i] + 2 * t * (1 - t) * bend[i] + t ** 2 * to[i]);
}

// Bent, so that it does not hide a leg between the same points. It stops `gap` pixels short of both.
export function arrow([ax, ay], [bx, by], gap) {
  const bend = bendOf([ax, ay], [bx, by]);
  const towards = ([x, y], length, turn = 0) => {
    const angle = Math.atan2(bend[1] - y, bend[0] - x) + turn;
    return [fixed(x + length * Math.cos(angle)), fixed(y + length * Math.sin(angle))];
  };
  const clear = Math.min(gap, Math.hypot(bx - ax, by - ay) / 4);
  const tip = towards([bx, by], clear);
  const shaft = `M${towards([ax, ay], clear)}Q${bend.map(fixed)} ${tip}`;
  const head = `M${towards(tip, 7, 0.45)}L${tip}L${towards(tip, 7, -0.45)}`;
  return shaft + head;
}

export const flag = (x, y, height) =>
  `M${x} ${y}v${-height}l${0.55 * height} ${0.2 * height}l${-0.55 * height} ${0.2 * height}`;

const ARM = [[-0.45, -1.2], [0.45, -1.2], [0.45, -0.45]];
const turned = (corners) => corners.map(([a, b]) => [-b, a]);

// By matplotlib's names, so that a robot looks the same in a still.
export const SHAPES = {
  o: circle,
  s: polygon([[-0.9, -0.9], [0.9, -0.9], [0.9, 0.9], [-0.9, 0.9]]),
  "^": polygon([[0, -1.3], [1.2, 0.85], [-1.2, 0.85]]),
  D: polygon([[0, -1.3], [1.15, 0], [0, 1.3], [-1.15, 0]]),
  v: polygon([[0, 1.3], [1.2, -0.85], [-1.2, -0.85]]),
  P: polygon([ARM, turned(ARM), turned(turned(ARM)), turned(turned(turned(ARM)))].flat()),
};

export const sign = (...children) =>
  svg("svg", { class: "sk-sign", viewBox: "0 0 24 16", "aria-hidden": "true" }, children);
const stroke = (name, d = "M1 8H23") => svg("path", { class: name, d });

export const SIGNS = {
  on: () => sign(stroke("sk-on")),
  off: () => sign(stroke("sk-off")),
  dotted: () => sign(stroke("sk-off sk-dashed")),
  between: () => sign(stroke("sk-between")),
  groups: () => sign(stroke("sk-group sk-small", "M7 8H17")),
  bodies: () => sign(stroke("sk-solid", "M7 8H17")),
  chosen: () => sign(svg("rect", { class: "sk-outline", x: 2, y: 2, width: 20, height: 12, rx: 6 })),
  obstacle: () => sign(svg("rect", { class: "sk-obstacle", x: 6, y: 2, width: 12, height: 12 })),
  before: () => sign(stroke("sk-before", arrow([1, 6], [23, 6], 0))),
  restricted: () => sign(stroke("sk-able", arc(12, 8, 6, 0, 0.7))),
  ends: () => sign(stroke("sk-end", flag(10, 15, 14))),
  old: () => sign(stroke("sk-old")),
  leaves: () => sign(stroke("sk-leaves"), stroke("sk-leaves sk-cross", cross(12, 8, 4))),
  joins: () =>
    sign(
      stroke("sk-joins"),
      stroke("sk-joins sk-ring", circle(12, 8, 6.5)),
      stroke("sk-joins sk-cross", cross(12, 8, 2.8)),
    ),
};

export function robotSign({ colour, marker, hollow }) {
  const shape = svg("path", { class: `sk-task${hollow ? " sk-hollow" : ""}`, d: SHAPES[marker](12, 8, 4.5) });
  const node = sign(shape);
  node.setAttribute("viewBox", "5 0 14 16");
  node.style.cssText = `color:${tinted(colour)};width:14px`;
  return node;
}

export const keyed = (icon, text) => html("span", { class: "sk-keyed" }, icon, text);
