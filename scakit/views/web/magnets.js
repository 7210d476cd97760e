// The two lattices of the Magnets view, and their playback. magnets.py says what a frame holds.
import { html, part, whenSized } from "./dom.js";
import { ChartView } from "./chart.js";

const FRAME_MS = 1000 / 30;
const IN_FLIGHT = 4; // frames asked for and not yet here: enough to hide the kernel's delay
const SILENCE_MS = 5000;
const [RIGHT, DOWN, REJECTED] = [1, 2, 4];

function paintSites(canvas, sites, size, palette) {
  const image = new ImageData(size, size);
  for (let i = 0; i < sites.length; i++) {
    for (let k = 0; k < 3; k++) image.data[4 * i + k] = palette[3 * sites[i] + k];
    image.data[4 * i + 3] = 255;
  }
  if (canvas.width !== size) canvas.width = canvas.height = size;
  canvas.getContext("2d").putImageData(image, 0, 0);
}

function paintMarks(canvas, marks, size, width) {
  canvas.hidden = !marks.some(Boolean);
  if (canvas.hidden) return;
  canvas.width = canvas.height = Math.max(width * devicePixelRatio, 5 * size);
  const [pen, bonds, crosses] = [canvas.getContext("2d"), new Path2D(), new Path2D()];
  const line = (path, x, y, dx, dy) => (path.moveTo(x, y), path.lineTo(x + dx, y + dy));
  marks.forEach((mark, i) => {
    const [x, y] = [(i % size) + 0.5, Math.floor(i / size) + 0.5];
    // A bond that leaves the picture comes back in on the far side.
    if (mark & RIGHT) line(bonds, x, y, 1, 0);
    if (mark & RIGHT && x > size - 1) line(bonds, -0.5, y, 1, 0);
    if (mark & DOWN) line(bonds, x, y, 0, 1);
    if (mark & DOWN && y > size - 1) line(bonds, x, -0.5, 0, 1);
    if (mark & REJECTED) {
      line(crosses, x - 0.25, y - 0.25, 0.5, 0.5);
      line(crosses, x + 0.25, y - 0.25, -0.5, 0.5);
    }
  });
  pen.scale(canvas.width / size, canvas.width / size);
  pen.lineCap = "round";
  const stroke = (path, strokeStyle, lineWidth) =>
    Object.assign(pen, { strokeStyle, lineWidth }).stroke(path);
  stroke(bonds, "#1f2328", 0.14);
  stroke(crosses, "#fff", 0.26);
  stroke(crosses, "#c62828", 0.13);
}

function magnetsWidget({ model, el }) {
  let playing = false;
  let asked = 0; // frames asked for and not yet here
  let due = 0; // when to ask for the next
  let heard = 0; // when Python last answered
  let ticking, drawing; // requests for animation frames
  const bytes = (view) => new Uint8Array(view.buffer, view.byteOffset, view.byteLength);
  const setPlaying = (now) => {
    [playing, asked, heard] = [now, 0, performance.now()];
    play.textContent = playing ? "Pause" : "Play";
    cancelAnimationFrame(ticking);
    if (playing) ticking = requestAnimationFrame(tick);
  };
  const tick = (now) => {
    ticking = requestAnimationFrame(tick);
    if (asked && now - heard > SILENCE_MS) {
      setPlaying(false);
      says.textContent = "Python does not answer. Wait for the running cell, or run this cell again.";
    } else if (asked < IN_FLIGHT && now >= due - 4) {
      due = (now - due < 100 ? due : now) + FRAME_MS;
      if (asked === 0) heard = now;
      asked += 1;
      model.send({ go: "sweep" });
    }
  };
  const once = (go) => () => {
    setPlaying(false);
    model.send({ go });
  };
  const play = html("button", { class: "sk-play", onclick: () => setPlaying(!playing) }, "Play");
  const steps = [
    html("button", { onclick: once("sweep") }, "One sweep"),
    html("button", { onclick: once("phase") }, "Next phase"),
  ];
  const [position, says] = [html("span", { class: "sk-position" }), html("div", { class: "sk-says" })];
  const rejected = html("span", { class: "sk-rejected" });
  const sides = [0, 1].map(() => ({ title: html("b"), canvas: html("canvas", { role: "img" }) }));
  const marks = html("canvas", { class: "sk-marks" });
  const papers = sides.map(({ canvas }, i) => html("div", { class: "sk-sites" }, canvas, i === 1 && marks));
  const panels = sides.map(({ title }, i) => html("div", {}, title, papers[i]));
  const chart = new ChartView();
  const bar = html("div", { class: "sk-bar-row" }, play, steps, rejected, position);
  el.classList.add("scakit-host");
  el.append(part("scakit-magnets", bar, says, html("div", { class: "sk-lattices" }, panels), chart.el));

  const draw = () => {
    drawing = null;
    const [sites, about] = [bytes(model.get("frame").sites), JSON.parse(model.get("frame").about)];
    const layer = (i) => sites.subarray(i * about.size ** 2, (i + 1) * about.size ** 2);
    sides.forEach(({ title, canvas }, i) => {
      title.textContent = about.titles[i];
      canvas.setAttribute("aria-label", about.titles[i]);
      paintSites(canvas, layer(i), about.size, bytes(model.get("palette")));
    });
    paintMarks(marks, layer(2), about.size, width);
    position.textContent = about.sweeps;
    rejected.textContent = about.rejected;
    says.textContent = about.says;
    chart.show(about.chart);
  };
  let width = 0;
  model.on("change:frame", () => {
    [asked, heard] = [Math.max(0, asked - 1), performance.now()];
    drawing ??= requestAnimationFrame(draw);
  });
  const close = whenSized(papers[1], (now) => {
    width = now;
    draw();
  });
  draw();
  return () => {
    setPlaying(false);
    chart.close();
    close();
  };
}

export default { render: magnetsWidget };
