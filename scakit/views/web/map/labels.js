// The text on a map. Labels go, one by one, to the nearest spot where they hide least.
import { clamp, fixed, svg } from "../dom.js";
import { along, badgePixel, inColour, middle } from "./layers.js";
import { bodyWidth } from "./bodies.js";
import { alongArrow } from "../marks.js";

// Where a label may stand, seen from its point, in order of preference.
const SIDES = [[0, -1], [1, 0], [0, 1], [-1, 0], [0.8, -0.8], [-0.8, -0.8], [0.8, 0.8], [-0.8, 0.8]];
const MOST_FACTORS = 24; // more would hide the cuts that they label
const WIDE_LETTERS = /[\u2e80-\ud7ff\uff00-\uff60]/g; // Chinese and the like

const lengthOf = (text) => text.length + 0.8 * (text.match(WIDE_LETTERS)?.length ?? 0);

const pixelsApart = ({ at }, a, b) => Math.hypot(at[b][0] - at[a][0], at[b][1] - at[a][1]);

// Keeps a list of boxes to avoid, each with a weight for how bad it is to cover it.
class Placer {
  constructor({ width, height }) {
    Object.assign(this, { width, height, boxes: [] });
  }

  avoid([x, y], [halfWidth, halfHeight], weight) {
    this.boxes.push({ x, y, halfWidth, halfHeight, weight });
  }

  inView([x, y]) {
    return x > 0 && y > 0 && x < this.width && y < this.height;
  }

  hiddenAt([x, y], [halfWidth, halfHeight]) {
    let hidden = 0;
    for (const box of this.boxes) {
      const across = Math.abs(box.x - x) < halfWidth + box.halfWidth;
      if (across && Math.abs(box.y - y) < halfHeight + box.halfHeight) hidden += box.weight;
    }
    return hidden;
  }

  // The best `spot` at one of these gaps from a pixel, and how much is `hidden` there.
  place([x, y], half, gaps) {
    const [w, h] = half;
    let best = { hidden: Infinity };
    for (const gap of gaps) {
      for (const [dx, dy] of SIDES) {
        const spot = [
          clamp(x + dx * (w + gap), w + 2, this.width - w - 2),
          clamp(y + dy * (h + gap), h + 2, this.height - h - 2),
        ];
        const hidden = this.hiddenAt(spot, half);
        if (hidden < best.hidden) best = { hidden, spot: spot.map(fixed) };
      }
    }
    return best;
  }
}

function avoidMarks(placer, layout, scene, cuts) {
  const { basemap, at, size } = layout;
  const reach = scene.bodies ? bodyWidth(layout) / 2 + 2 : size + 1;
  layout.owners.forEach((robot, task) => {
    placer.avoid(at[task], [reach, reach], layout.fade(robot) ? 0.05 : 1);
  });
  basemap.robots.forEach((_, robot) => placer.avoid(badgePixel(layout, robot), [12, 12], 2));
  for (const { a, b } of cuts) {
    placer.avoid(middle(layout, a, b), [7, 7], 2);
    const clear = Math.min(0.5, 16 / pixelsApart(layout, a, b)); // a cut's number stands beside its edge
    for (const share of [0.5 - clear, 0.5 + clear]) placer.avoid(along(layout, a, b, share), [1, 1], 0.05);
  }
  for (const [a, b] of scene.arrows ?? []) {
    for (let tenth = 1; tenth < 10; tenth++) placer.avoid(alongArrow(at[a], at[b], tenth / 10), [3, 3], 0.5);
  }
  const chosen = new Set((scene.chosen ?? []).flat());
  for (const [a, b] of (scene.links ?? []).filter(([task]) => chosen.has(task))) {
    for (const share of [0.2, 0.4, 0.6, 0.8]) placer.avoid(along(layout, a, b, share), [9, 9], 0.3);
  }
}

// A name should not lie on a line that leaves its task.
function avoidLineEnds(placer, layout, scene) {
  const legs = layout.routes.flatMap((route, robot) =>
    route.map((task, i) => [route[i - 1] ?? layout.basemap.tasks + robot, task])
  );
  const lines = scene.graph === true ? scene.links ?? [] : legs;
  for (const [a, b] of lines.flatMap(([a, b]) => [[a, b], [b, a]])) {
    placer.avoid(along(layout, a, b, Math.min(1, 16 / pixelsApart(layout, a, b))), [3, 3], 0.2);
  }
}

// It is left out if it would hide `most` or more: the same numbers stand beside the map.
function smallLabel(placer, name, text, pixel, { gap, most }) {
  if (!text || !placer.inView(pixel)) return [];
  const half = [3.3 * lengthOf(text) + 1, 6];
  const { spot, hidden } = placer.place(pixel, half, [gap]);
  if (hidden >= most) return [];
  placer.avoid(spot, half, 2);
  return svg("text", { class: name, x: spot[0], y: spot[1] }, text);
}

// A rounded box on a line from its point.
function callOut(placer, pixel, text, { half, gaps, look }) {
  const { spot } = placer.place(pixel, half, gaps);
  placer.avoid(spot, half, 9);
  const [[x, y], [w, h]] = [spot, half];
  return svg(
    "g",
    look,
    svg("path", { d: `M${pixel}L${spot}` }),
    svg("rect", { x: x - w, y: y - h, width: 2 * w, height: 2 * h, rx: h }),
    svg("text", { x, y }, text),
  );
}

function pixelOf(layout, point) {
  const robot = point - layout.basemap.tasks;
  return layout.basemap.robots[robot] ? badgePixel(layout, robot) : layout.at[point];
}

function tagLabel(placer, layout, [point, robot, text]) {
  return callOut(placer, pixelOf(layout, point), text, {
    half: [3.5 * lengthOf(text) + 8, 10],
    gaps: [12, 26, 44, 64].map((gap) => layout.size + gap),
    look: { class: "sk-tag", style: inColour(layout, robot) },
  });
}

function letterLabel(placer, layout, [point, text]) {
  return callOut(placer, pixelOf(layout, point), text, {
    half: [9 + 3 * (text.length - 1), 9],
    gaps: [8, 15, 24, 36].map((gap) => layout.size + gap),
    look: { class: "sk-letter", "data-point": point },
  });
}

export function labelLayer(layout, scene) {
  const { basemap, at } = layout;
  const cuts = ["leaves", "joins"].flatMap((side) =>
    (scene[side] ?? []).map(([a, b, text]) => ({ side, text, a, b }))
  );
  const [tags, arrows, letters] = [scene.tags ?? [], scene.arrows ?? [], scene.letters ?? []];
  const names = letters.length || scene.bodies ? [] : basemap.labels;
  if ([cuts, tags, arrows, letters, names].every((labels) => !labels.length)) return [];

  const placer = new Placer(layout);
  avoidMarks(placer, layout, scene, cuts);
  if (basemap.labels.length || letters.length) avoidLineEnds(placer, layout, scene);
  const inView = ([point]) => placer.inView(at[point]);
  const factor = ({ side, text, a, b }) =>
    smallLabel(placer, `sk-factor sk-${side}`, text, middle(layout, a, b), { gap: 8, most: 1 });
  const onArrow = ([a, b, text]) =>
    smallLabel(placer, "sk-factor", text, alongArrow(at[a], at[b], 0.5), { gap: 6, most: Infinity });
  const gap = layout.size + (basemap.restricted.length ? 6 : 3);
  const name = (text, task) =>
    smallLabel(placer, `sk-name${layout.fade(layout.owners[task])}`, text, at[task], { gap, most: 9 });
  return [
    ...letters.filter(inView).map((letter) => letterLabel(placer, layout, letter)),
    ...(cuts.length <= MOST_FACTORS ? cuts.flatMap(factor) : []),
    ...arrows.flatMap(onArrow),
    ...names.flatMap(name),
    ...tags.filter(inView).map((tag) => tagLabel(placer, layout, tag)),
  ];
}
