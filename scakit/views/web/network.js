// Robots on a circle and the links between them. distributed.py says what a graph holds.
import { clamp, fixed, html, part, svg, tinted, whenSized } from "./dom.js";
import { keyed, sign } from "./marks.js";

const LINK = {
  plain: "stroke:var(--muted);stroke-width:1.3",
  busy: "stroke:var(--ink);stroke-width:3.5",
  failed: "stroke:var(--leaves);stroke-width:1.3;stroke-dasharray:2 5",
};

function drawNetwork({ robots, links }, width, height, pick) {
  const [across, up] = [Math.min(width / 2 - 78, 0.62 * height), height / 2 - 36];
  const r = clamp((2.2 * Math.min(across, up)) / robots.length, 4, 12);
  const at = robots.map(({ seat: [x, y] }) => [fixed(width / 2 + x * across), fixed(height / 2 - y * up)]);
  const link = ({ ends: [a, b], state, tip }) =>
    svg(
      "g",
      {
        "data-link": `${a}-${b}`,
        "data-state": state,
        style: "cursor:pointer",
        onclick: () => pick({ link: [a, b] }),
      },
      svg("title", {}, tip),
      svg("path", { d: `M${at[a]}L${at[b]}`, style: "stroke:transparent;stroke-width:12" }),
      svg("path", { d: `M${at[a]}L${at[b]}`, style: LINK[state] }),
    );
  const robot = ({ seat: [x, y], colour, state, label, slowest, tip }, index) => {
    const fill = state === "auctioneer" ? "var(--ink)" : "var(--paper)";
    const ink = state === "auctioneer" ? "var(--paper)" : "var(--ink)";
    const text = `font-size:${r}px;font-weight:700;fill:${ink}`;
    const beside = { class: "sk-name", x: fixed(x * (r + 7 + 3.2 * label.length)), y: fixed(-y * (r + 11)) };
    return svg(
      "g",
      {
        "data-node": index,
        "data-state": state,
        transform: `translate(${at[index]})`,
        style: `cursor:pointer;opacity:${state === "gone" ? 0.35 : 1}`,
        onclick: () => pick({ robot: index }),
      },
      svg("title", {}, tip),
      svg("circle", { r, style: `fill:${fill};stroke:${tinted(colour)};stroke-width:${r / 3.5}` }),
      svg("text", { style: text }, String(index)),
      robots.length <= 20 &&
        svg("text", { ...beside, style: slowest && "fill:var(--ink);font-weight:700" }, label),
    );
  };
  return [...links.map(link), ...robots.map(robot)];
}

export default {
  render({ model, el }) {
    const canvas = svg("svg", { role: "img" });
    const paper = html("div", { class: "sk-paper" }, canvas);
    const summary = html("div");
    const signs = html(
      "div",
      {},
      keyed(sign(svg("circle", { cx: 12, cy: 8, r: 6, fill: "var(--ink)" })), "auctioneer"),
      keyed(sign(svg("path", { d: "M2 8H22", style: LINK.busy })), "in use"),
      keyed(sign(svg("path", { d: "M2 8H22", style: LINK.failed })), "failed"),
      html("span", {}, "Beside each robot: its cost"),
    );
    const root = part("scakit-network", paper, html("div", { class: "sk-key" }, summary, signs));
    root.style.cssText = "display:flex;flex-direction:column";
    el.classList.add("scakit-host");
    el.append(root);
    let size = null;
    const draw = () => {
      const graph = model.get("graph");
      summary.textContent = graph.summary;
      canvas.setAttribute("aria-label", `Network of ${graph.summary}`);
      if (size) canvas.replaceChildren(...drawNetwork(graph, ...size, (message) => model.send(message)));
    };
    model.on("change:graph", draw);
    draw();
    return whenSized(paper, (...box) => {
      size = box;
      draw();
    });
  },
};
