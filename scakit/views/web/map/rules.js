// The layers for a real fleet's rules. fleet_rules.py says what they draw.
import { fixed, svg, tinted } from "../dom.js";
import { arc, arrow, flag } from "../marks.js";

export function groundLayer(basemap) {
  const image = { width: 1, height: 1, preserveAspectRatio: "none", class: "sk-blocked" };
  return basemap.ground.map((ground) => {
    if (ground.image) return svg("image", { ...image, href: ground.image });
    return svg("path", { class: "sk-roads", d: ground.path });
  });
}

// The ground is made once, and only moved with the camera.
export function placeGround(layer, layout) {
  const [across, up] = [layout.pixels, layout.basemap.yDown ? layout.pixels : -layout.pixels];
  layout.basemap.ground.forEach(({ frame: [corner, ...sides], size }, i) => {
    const axes = sides.map(([x, y]) => [(x * across) / size, (y * up) / size]);
    const transform = `matrix(${axes},${layout.toPixel(corner)})`;
    if (layer.children[i].getAttribute("transform") !== transform) {
      layer.children[i].setAttribute("transform", transform);
    }
  });
}

export function ruleLayer({ basemap, at, size }) {
  const colour = (robot) => `color:${robot < 0 ? "var(--ink)" : tinted(basemap.robots[robot].colour)}`;
  const count = basemap.robots.length;
  const rings = basemap.robots.map(() => []);
  for (const [task, robots] of basemap.restricted) {
    for (const robot of robots) {
      rings[robot].push(arc(...at[task], fixed(1.35 * size + 3), robot / count, (robot + 1) / count));
    }
  }
  return [
    ...basemap.before.map(([a, b]) =>
      svg("path", { class: "sk-before", d: arrow(at[a], at[b], size + 3), "data-before": `${a}-${b}` })
    ),
    ...rings.flatMap((arcs, robot) => {
      if (!arcs.length) return [];
      return svg("path", { class: "sk-able", d: arcs.join(""), style: colour(robot), "data-robot": robot });
    }),
    ...basemap.ends.map(([point, robot]) =>
      svg("path", { class: "sk-end", d: flag(...at[point], 22), style: colour(robot) })
    ),
  ];
}
