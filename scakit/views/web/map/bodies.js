// The layers of a coarse step: each component as one solid shape, in place of its tasks.
import { svg } from "../dom.js";
import { inColour } from "./layers.js";

const FEWEST_COUNTED = 3; // tasks in a body that shows their number
const COUNT_ROOM = 16; // pixels between two such numbers

export const bodyWidth = (layout) => 2 * layout.size + 9;

// The bodies from the bottom up: the faded ones, the others, and those that move.
function stacked(layout, scene) {
  const chosen = new Set((scene.chosen ?? []).flat());
  const bodies = (scene.bodies ?? []).map((tasks) => {
    const robot = layout.owners[tasks[0]];
    return { tasks, style: inColour(layout, robot), faded: layout.fade(robot), moves: chosen.has(tasks[0]) };
  });
  return [
    ...bodies.filter(({ faded }) => faded),
    ...bodies.filter(({ faded, moves }) => !faded && !moves),
    ...bodies.filter(({ faded, moves }) => !faded && moves),
  ];
}

// Each has a rim that parts it from its neighbours.
export function bodyLayer(layout, scene) {
  return stacked(layout, scene).map(({ tasks, style, faded, moves }) => {
    const width = tasks.length >= FEWEST_COUNTED ? bodyWidth(layout) : 2 * layout.size + 2;
    const d = `M${tasks.map((task) => layout.at[task]).join("L")}h0`;
    return svg(
      "g",
      { class: `sk-body${moves ? " sk-picked" : ""}${faded}`, style },
      svg("path", { d, "stroke-width": width + (moves ? 6 : 2) }),
      svg("path", { d, "stroke-width": width }),
    );
  });
}

// The task of a body that lies nearest the middle of them all.
function heartOf({ at }, tasks) {
  const [x, y] = [0, 1].map((axis) => tasks.reduce((sum, task) => sum + at[task][axis], 0) / tasks.length);
  const apart = (task) => Math.hypot(at[task][0] - x, at[task][1] - y);
  return at[tasks.reduce((best, task) => (apart(task) < apart(best) ? task : best))];
}

// The numbers of tasks lie over the cuts and arrows. Of two that would overlap, the upper body's is shown.
export function countLayer(layout, scene) {
  const counts = [];
  for (const { tasks, style, faded } of stacked(layout, scene).reverse()) {
    if (faded || tasks.length < FEWEST_COUNTED) continue;
    const [x, y] = heartOf(layout, tasks);
    if (counts.some((other) => Math.hypot(other.x - x, other.y - y) < COUNT_ROOM)) continue;
    counts.push({ x, y, style, size: tasks.length });
  }
  return counts.map(({ size, ...look }) => svg("text", { class: "sk-count", ...look }, String(size)));
}
