// The bars of the Law view, and their playback. law_view.py says what `bars` holds.
import { fixed, html, part, roundDown, svg, tickText, tinted, whenSized } from "./dom.js";
import { keyed, robotSign } from "./marks.js";

const OWNER_ROW = 16; // pixels
const lawDiamond = (x, y) => `M${fixed(x)} ${fixed(y - 5)}l5 5l-5 5l-5 -5Z`;
const lawPointer = (x, y) => `M${fixed(x)} ${fixed(y)}l6 8h-12Z`;

function lawKeys({ keys, colour }) {
  const icons = [
    svg("rect", { class: "sk-target", x: 4, y: 1, width: 16, height: 14 }),
    svg("rect", { x: 8, y: 1, width: 8, height: 14, style: `fill:${tinted(colour)}` }),
    svg("path", { class: "sk-limit", d: lawDiamond(12, 8) }),
    svg("path", { class: "sk-here", d: lawPointer(12, 4) }),
  ];
  return icons.map((icon, i) => keyed(svg("svg", { class: "sk-sign", viewBox: "0 0 24 16" }, icon), keys[i]));
}

// Draw all that stays put, and return a function that shows one frame on it.
function drawLaw(canvas, bars, width, height) {
  const left = 48;
  const floor = height - 30 - OWNER_ROW * bars.tasks.length;
  const pitch = (width - left) / bars.target.length;
  const x = (i) => left + (i + 0.5) * pitch;
  const y = (share) => floor - Math.min(share / bars.top, 1) * (floor - 6);
  const place = (rect, i, share, wide) => {
    const box = { x: x(i) - (wide * pitch) / 2, width: wide * pitch, y: y(share), height: floor - y(share) };
    for (const [name, value] of Object.entries(box)) rect.setAttribute(name, fixed(value));
    rect.dataset.share = share;
    return rect;
  };
  const step = roundDown(bars.top / 3);
  const ticks = Array.from({ length: Math.floor(bars.top / step) + 1 }, (_, i) => i * step);
  const rowAt = (task) => floor + 19 + OWNER_ROW * task;
  const owner = (robot, i, task) => {
    const sign = robotSign(bars.robots[robot]);
    const wide = Math.min(24, 1.8 * pitch);
    const box = { x: fixed(x(i) - wide / 2), y: rowAt(task) - 8, width: wide, height: 16 };
    return svg("svg", { ...box, viewBox: sign.getAttribute("viewBox"), style: sign.getAttribute("style") }, [
      ...sign.children,
    ]);
  };
  const seen = bars.target.map(() => svg("rect", { class: "sk-seen", style: `fill:${tinted(bars.colour)}` }));
  const here = svg("path", { class: "sk-here" });
  canvas.replaceChildren(
    svg("path", { class: "sk-grid", d: ticks.map((tick) => `M${left} ${fixed(y(tick))}H${width}`).join("") }),
    ...ticks.map((tick) =>
      svg("text", { class: "sk-tick-y", x: left - 5, y: y(tick) }, `${tickText(100 * tick)}%`)
    ),
    ...bars.tasks.map((name, task) => svg("text", { class: "sk-tick-y", x: left - 5, y: rowAt(task) }, name)),
    ...bars.target.map((share, i) =>
      svg(
        "g",
        {},
        svg("title", {}, bars.tips[i]),
        place(svg("rect", { class: "sk-target" }), i, share, 0.84),
        seen[i],
        svg("path", { class: "sk-limit", d: lawDiamond(x(i), y(bars.limit[i])) }),
        bars.owners[i].map((robot, task) => owner(robot, i, task)),
      )
    ),
    svg("text", { class: "sk-tick-x", x: (left + width) / 2, y: height - 4 }, bars.axis),
    here,
  );
  return ({ shares, at }) => {
    shares.forEach((share, i) => place(seen[i], i, share, 0.44));
    here.setAttribute("d", at == null ? "" : lawPointer(x(at), floor + 2));
  };
}

function lawWidget({ model, el }) {
  let box, paint, timer;
  const frames = () => model.get("bars").frames;
  const go = (frame) => {
    model.set("value", frame);
    model.save_changes();
  };
  const pause = () => {
    timer = clearTimeout(timer);
    play.textContent = "Play";
  };
  // The first frames are single steps, and slow enough to follow.
  const advance = (frame) => {
    go(frame);
    if (frame + 1 < frames().length) timer = setTimeout(advance, Math.max(33, 450 - 22 * frame), frame + 1);
    else pause();
  };
  const start = (frame) => {
    pause();
    play.textContent = "Pause";
    advance(frame);
  };
  const toggle = () => (timer ? pause() : start((model.get("value") + 1) % frames().length));
  const play = html("button", { class: "jupyter-button", onclick: toggle }, "Play");
  const restart = html("button", { class: "jupyter-button", onclick: () => start(0) }, "Restart");
  const slider = html("input", { type: "range", min: 0, "aria-label": "Steps" });
  slider.addEventListener("input", () => {
    pause();
    go(slider.valueAsNumber);
  });
  const [position, says, verdict] = [
    html("span", { class: "sk-law-steps" }),
    html("div"),
    html("b", { role: "status" }),
  ];
  const legend = html("div", { class: "sk-legend" });
  const canvas = svg("svg", { role: "img", "aria-label": "Share of the time for each allocation" });
  const paper = html("div", { class: "sk-plot" }, canvas);
  const transport = html("div", { class: "sk-law-transport" }, play, restart, slider, position);
  el.classList.add("scakit-host");
  el.append(
    part("scakit-law", transport, legend, paper, html("div", { class: "sk-law-says" }, says, verdict)),
  );

  const showFrame = () => {
    const frame = frames()[model.get("value")];
    slider.max = frames().length - 1;
    slider.value = model.get("value");
    slider.setAttribute("aria-valuetext", frame.steps);
    [position.textContent, says.textContent] = [frame.steps, frame.says];
    paint?.(frame);
  };
  const showBars = () => {
    const bars = model.get("bars");
    legend.replaceChildren(...lawKeys(bars));
    verdict.textContent = bars.verdict;
    paint = box && drawLaw(canvas, bars, ...box);
    showFrame();
  };
  model.on("change:value", showFrame);
  model.on("change:bars", showBars);
  showBars();
  const close = whenSized(paper, (...size) => {
    box = size;
    showBars();
  });
  return () => {
    pause();
    close();
  };
}

export default { render: lawWidget };
