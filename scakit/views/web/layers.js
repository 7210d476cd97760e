// One function for each layer of a map. `layout` holds the basemap, each point's pixel (`at`), each task's
// owner and the size of a task. maps.py says what a scene holds.
import { clamp, fixed, roundDown, svg, tickText, tinted } from "./dom.js";
import { arrow, circle, cross } from "./marks.js";

export const segments = (layout, edges) => edges.map(([a, b]) => `M${layout.at[a]}L${layout.at[b]}`).join("");
const dots = (layout, tasks) => tasks.map((task) => `M${layout.at[task]}h0`).join("");
const along = (layout, a, b, share) =>
  layout.at[a].map((value, axis) => value + share * (layout.at[b][axis] - value));
const middle = (layout, a, b) => along(layout, a, b, 0.5);
const inColour = (
  layout,
  robot,
) => (robot < 0 ? "color:var(--muted);" : `color:${tinted(layout.basemap.robots[robot].colour)};`);

function byOwner(layout, rows) {
  const groups = new Map();
  for (const row of rows ?? []) {
    const robot = layout.ownerOf(row[0]);
    groups.has(robot) ? groups.get(robot).push(row) : groups.set(robot, [row]);
  }
  return [...groups];
}

export function routeLayer(layout, scene) {
  const line = (name, robot, route) => {
    const { end } = layout.basemap.robots[robot];
    const stops = [
      layout.basemap.tasks + robot,
      ...route,
      ...(end == null || !route.length || scene.underway?.includes(robot) ? [] : [end]),
    ];
    const d = `M${
      (scene.paths?.[`${robot} ${route}`]?.map(layout.toPixel) ?? stops.map((stop) => layout.at[stop])).join(
        "L",
      )
    }`;
    return svg("path", {
      class: name + layout.fade(robot),
      d,
      style: inColour(layout, robot),
      "data-robot": robot,
    });
  };
  const old = scene.old
    ? (scene.rerouted ?? []).map(([robot]) => line("sk-old", robot, scene.routes[robot]))
    : [];
  return scene.graph === true ? [] : [
    ...old,
    ...layout.routes.map((route, robot) =>
      line(scene.graph ? "sk-route sk-faded" : "sk-route", robot, route)
    ),
  ];
}

// The triangles that links close, all drawn the same way round so that their fills add up.
function triangles(layout, links) {
  const later = new Map(links.flat().map((task) => [task, new Set()]));
  for (const [a, b] of links) later.get(Math.min(a, b)).add(Math.max(a, b));
  const triangle = (
    p,
    q,
    r,
  ) => ((q[0] - p[0]) * (r[1] - p[1]) > (q[1] - p[1]) * (r[0] - p[0])
    ? `M${p}L${q}L${r}Z`
    : `M${p}L${r}L${q}Z`);
  const closing = (a, b) => [...later.get(a)].filter((c) => later.get(b).has(c));
  return links.flatMap(([a, b]) =>
    closing(a, b).map((c) => triangle(layout.at[a], layout.at[b], layout.at[c]))
  ).join("");
}

// A thick round stroke along the links of a component reads as one body around its tasks.
export function groupLayer(layout, scene) {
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

// What labels should keep clear of, as [x, y, half width, half height, how much it matters].
function obstacles(layout, scene, cuts) {
  const taken = [
    ...layout.owners.map((
      robot,
      task,
    ) => [...layout.at[task], layout.size + 1, layout.size + 1, layout.fade(robot) ? 0.05 : 1]),
    ...layout.basemap.robots.map((_, robot) => [...badgePixel(layout, robot), 12, 12, 2]),
    ...cuts.map(({ a, b }) => [...middle(layout, a, b), 7, 7, 2]),
  ];
  const chosen = new Set((scene.chosen ?? []).flat());
  for (const [a, b] of (scene.links ?? []).filter(([task]) => chosen.has(task))) {
    for (const share of [0.2, 0.4, 0.6, 0.8]) taken.push([...along(layout, a, b, share), 9, 9, 0.3]);
  }
  if (layout.basemap.labels.length) {
    const legs = layout.routes.flatMap((route, robot) =>
      route.map((task, i) => [route[i - 1] ?? layout.basemap.tasks + robot, task])
    );
    for (const [a, b] of (scene.graph ? (scene.links ?? []) : legs).flatMap(([a, b]) => [[a, b], [b, a]])) {
      const share = Math.min(
        1,
        16 / Math.hypot(layout.at[b][0] - layout.at[a][0], layout.at[b][1] - layout.at[a][1]),
      );
      taken.push([...along(layout, a, b, share), 3, 3, 0.2]);
    }
  }
  return taken;
}

const letters = (text) => text.length + 0.8 * (text.match(/[\u2e80-\ud7ff\uff00-\uff60]/g)?.length ?? 0); // Chinese and the like are wide

// Labels go, one by one, to the nearest spot where they hide least.
export function labelLayer(layout, scene) {
  const cuts = ["leaves", "joins"].flatMap((side) =>
    (scene[side] ?? []).map(([a, b, text]) => ({ side, text, a, b }))
  );
  const tags = scene.tags ?? [];
  const numbered = layout.basemap.labels;
  const arrows = scene.arrows ?? [];
  if (!cuts.length && !tags.length && !numbered.length && !arrows.length) return [];
  const taken = obstacles(layout, scene, cuts);
  const place = ([x, y], w, h, gaps) => {
    let best = { hidden: Infinity };
    for (const gap of gaps) {
      for (
        const [dx, dy] of [[0, -1], [1, 0], [0, 1], [-1, 0], [0.8, -0.8], [-0.8, -0.8], [0.8, 0.8], [
          -0.8,
          0.8,
        ]]
      ) {
        const spot = [
          clamp(x + dx * (w + gap), w + 2, layout.width - w - 2),
          clamp(y + dy * (h + gap), h + 2, layout.height - h - 2),
        ];
        let hidden = 0;
        for (const [u, v, uw, vh, weight] of taken) {
          if (Math.abs(u - spot[0]) < w + uw && Math.abs(v - spot[1]) < h + vh) hidden += weight;
        }
        if (hidden < best.hidden) best = { hidden, spot: spot.map(fixed) };
      }
    }
    return best;
  };
  const seen = ([x, y]) => x > 0 && y > 0 && x < layout.width && y < layout.height;
  // A label that would hide something is left out: the same numbers stand beside the map.
  const small = (name, text, pixel, gap, most) => {
    if (!text || !seen(pixel)) return [];
    const w = 3.3 * letters(text) + 1;
    const { spot, hidden } = place(pixel, w, 6, [gap]);
    if (hidden >= most) return [];
    taken.push([...spot, w, 6, 2]);
    return svg("text", { class: name, x: spot[0], y: spot[1] }, text);
  };
  const tag = ([point, robot, text]) => {
    const pixel = layout.basemap.robots[point - layout.basemap.tasks]
      ? badgePixel(layout, point - layout.basemap.tasks)
      : layout.at[point];
    const w = 3.5 * letters(text) + 8;
    const { spot } = place(pixel, w, 10, [
      layout.size + 12,
      layout.size + 26,
      layout.size + 44,
      layout.size + 64,
    ]);
    taken.push([...spot, w, 10, 9]);
    return svg(
      "g",
      { class: "sk-tag", style: inColour(layout, robot) },
      svg("path", { d: `M${pixel}L${spot}` }),
      svg("rect", { x: spot[0] - w, y: spot[1] - 10, width: 2 * w, height: 20, rx: 10 }),
      svg("text", { x: spot[0], y: spot[1] }, text),
    );
  };
  return [
    ...(cuts.length <= 24 ? cuts : []).flatMap(({ side, text, a, b }) =>
      small(`sk-factor sk-${side}`, text, middle(layout, a, b), 8, 1)
    ),
    ...arrows.flatMap(([a, b, text]) => small("sk-factor", text, middle(layout, a, b), 8, Infinity)),
    ...numbered.flatMap((name, task) =>
      small(
        `sk-name${layout.fade(layout.owners[task])}`,
        name,
        layout.at[task],
        layout.size + (layout.basemap.restricted.length ? 6 : 3),
        9,
      )
    ),
    ...tags.filter(([point]) => seen(layout.at[point])).map(tag),
  ];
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
