// One function for each layer of a map. `layout` holds the basemap, each point's pixel (`at`), each task's
// owner and the size of a task. maps.py says what a scene holds.
import { clamp, fixed, roundDown, svg, tickText, tinted } from "../dom.js";
import { arrow, circle, cross } from "../marks.js";

export const segments = (layout, edges) => edges.map(([a, b]) => `M${layout.at[a]}L${layout.at[b]}`).join("");
const dots = (layout, tasks) => tasks.map((task) => `M${layout.at[task]}h0`).join("");
export const along = (layout, a, b, share) =>
  layout.at[a].map((value, axis) => value + share * (layout.at[b][axis] - value));
export const middle = (layout, a, b) => along(layout, a, b, 0.5);

export function inColour(layout, robot) {
  return `color:${robot < 0 ? "var(--muted)" : tinted(layout.basemap.robots[robot].colour)};`;
}

function byOwner(layout, rows) {
  const groups = new Map();
  for (const row of rows ?? []) {
    const robot = layout.ownerOf(row[0]);
    if (!groups.has(robot)) groups.set(robot, []);
    groups.get(robot).push(row);
  }
  return [...groups];
}

// The pixels of a robot's way: over its terrain if it has one, and else straight from stop to stop.
function corners(layout, scene, robot, route) {
  const path = scene.paths?.[`${robot} ${route}`];
  if (path) return path.map(layout.toPixel);
  const { end } = layout.basemap.robots[robot];
  const stops = [layout.basemap.tasks + robot, ...route];
  if (end != null && route.length && !scene.underway?.includes(robot)) stops.push(end);
  return stops.map((stop) => layout.at[stop]);
}

export function routeLayer(layout, scene) {
  if (scene.graph === true) return [];
  const line = (name, robot, route) =>
    svg("path", {
      class: name + layout.fade(robot),
      d: `M${corners(layout, scene, robot, route).join("L")}`,
      style: inColour(layout, robot),
      "data-robot": robot,
    });
  const replaced = scene.old ? scene.rerouted ?? [] : [];
  const name = scene.graph ? "sk-route sk-faded" : "sk-route";
  return [
    ...replaced.map(([robot]) => line("sk-old", robot, scene.routes[robot])),
    ...layout.routes.map((route, robot) => line(name, robot, route)),
  ];
}

// The triangles that links close, all drawn the same way round so that their fills add up.
function triangles(layout, links) {
  const later = new Map(links.flat().map((task) => [task, new Set()]));
  for (const [a, b] of links) later.get(Math.min(a, b)).add(Math.max(a, b));
  const triangle = (p, q, r) => {
    const clockwise = (q[0] - p[0]) * (r[1] - p[1]) > (q[1] - p[1]) * (r[0] - p[0]);
    return clockwise ? `M${p}L${q}L${r}Z` : `M${p}L${r}L${q}Z`;
  };
  const closing = (a, b) => [...later.get(a)].filter((c) => later.get(b).has(c));
  return links.flatMap(([a, b]) =>
    closing(a, b).map((c) => triangle(layout.at[a], layout.at[b], layout.at[c]))
  ).join("");
}

// A thick round stroke along the links of a component reads as one body around its tasks.
export function groupLayer(layout, scene) {
  if (scene.bodies) return [];
  const body = (tasks) => {
    const inside = new Set(tasks);
    const links = (scene.links ?? []).filter(([a, b]) => inside.has(a) && inside.has(b));
    return dots(layout, tasks) + segments(layout, links) +
      (links.length < 4 * tasks.length ? triangles(layout, links) : "");
  };
  const width = 2 * layout.size + clamp(1.9 * layout.size, 6, 13);
  const blob = (name, tasks, extra = 0) =>
    svg("path", {
      class: name,
      d: body(tasks),
      style: `${inColour(layout, layout.owners[tasks[0]])}stroke-width:${width + extra}`,
    });
  const chosen = scene.chosen ?? [];
  return [
    ...byOwner(layout, scene.groups).map(([, groups]) =>
      blob(`sk-group${chosen.length ? " sk-passed" : ""}`, groups.flat())
    ),
    ...chosen.flatMap((tasks) => [blob("sk-rim", tasks, 6), blob("sk-chosen", tasks, 2.5)]),
  ];
}

export function edgeLayer(layout, scene) {
  if (!scene.graph) return [];
  const lines = (name, edges) =>
    byOwner(layout, edges).map(([robot, own]) =>
      svg("path", { class: name, d: segments(layout, own), style: inColour(layout, robot) })
    );
  const between = svg("path", { class: "sk-between", d: segments(layout, scene.between ?? []) });
  return [
    between,
    ...lines(scene.graph === "over" ? "sk-off sk-dashed" : "sk-off", scene.off),
    ...lines("sk-on", scene.links),
  ];
}

export function cutLayer(layout, scene) {
  const r = fixed(clamp(0.8 * layout.size, 3, 5));
  return ["leaves", "joins"].flatMap((side) =>
    (scene[side] ?? []).map(([a, b]) => {
      const [x, y] = middle(layout, a, b);
      const mark = cross(x, y, side === "joins" ? fixed(0.7 * r) : r);
      return svg(
        "g",
        { class: `sk-${side}`, "data-cut": `${a}-${b}` },
        svg("path", { d: segments(layout, [[a, b]]) }),
        svg(
          "path",
          side === "joins"
            ? { class: "sk-ring", d: circle(x, y, fixed(1.6 * r)) }
            : { class: "sk-halo", d: mark },
        ),
        svg("path", { class: "sk-cross", d: mark }),
      );
    })
  );
}

export const arrowLayer = (layout, scene) =>
  (scene.arrows ?? []).map(([a, b]) =>
    svg("path", { class: "sk-arrow", d: arrow(layout.at[a], layout.at[b], layout.size + 3) })
  );

const badgeScale = (layout) => clamp(Math.min(layout.width, layout.height) / 330, 0.7, 1);

// A ring of badges around a start near the rim moves inwards, so that none is cut off.
export function badgePixel(layout, robot) {
  const { offset } = layout.basemap.robots[robot];
  const size = 21 * badgeScale(layout);
  const radius = size * Math.hypot(...offset);
  return layout.at[layout.basemap.tasks + robot].map((value, axis) => {
    const [far, room] = [axis ? layout.height : layout.width, radius + 0.6 * size];
    const centre = radius && value > 0 && value < far ? clamp(value, room, far - room) : value;
    return fixed(centre + (axis ? -size : size) * offset[axis]);
  });
}

export function startLayer(layout) {
  return layout.basemap.robots.map((_, robot) =>
    svg(
      "g",
      {
        class: `sk-start${layout.fade(robot)}`,
        transform: `translate(${badgePixel(layout, robot)}) scale(${badgeScale(layout)})`,
        style: inColour(layout, robot),
        "data-robot": robot,
      },
      svg("rect", { x: -10, y: -10, width: 20, height: 20, rx: 5 }),
      svg("text", {}, String(robot)),
    )
  );
}

export function scaleLayer(layout) {
  const { scale, unit, note } = layout.basemap;
  const [x, y] = [layout.width - 8, 15];
  if (!scale) return note ? [svg("text", { class: "sk-scale", x, y }, note)] : [];
  const length = roundDown((80 * scale) / layout.pixels);
  const width = fixed((length * layout.pixels) / scale);
  return [
    svg("path", { class: "sk-bar", d: `M${x} ${y - 7}v4h${-width}v-4` }),
    svg("text", { class: "sk-scale", x: x - width - 5, y }, `${tickText(length)} ${unit}`),
  ];
}
