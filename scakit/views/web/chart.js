// Line charts in panels that share one x axis and one cursor. curves.py says what a chart holds.
import { clamp, fixed, html, part, roundDown, svg, tickText, tinted, whenSized } from "./dom.js";
import { keyed, sign } from "./marks.js";

// A map from values to pixels, with round ticks about `apart` pixels from each other.
function axis(values, { log, zero, whole }, from, to, apart, pad) {
  const [forward, back] = log ? [Math.log10, (v) => 10 ** v] : [(v) => v, (v) => v];
  const known = values.map(forward).filter(Number.isFinite);
  let [low, high] = known.length
    ? [known.reduce((a, b) => Math.min(a, b)), known.reduce((a, b) => Math.max(a, b))]
    : [0, 1];
  if (zero) low = Math.min(low, 0);
  const spare = high - low > 1e-9 * Math.abs(high) ? pad * (high - low) : Math.abs(high) / 20 || 1;
  [low, high] = [zero && low === 0 ? 0 : low - spare, high + spare];
  const perPixel = (high - low) / Math.abs(to - from);
  let step = Math.max(roundDown(Math.min(2 * apart * perPixel, high - low)), log || whole ? 1 : 0);
  if (step < 15 * perPixel) step *= 2;
  const first = Math.ceil(low / step);
  return {
    ticks: Array.from(
      { length: Math.max(0, Math.floor(high / step) - first + 1) },
      (_, i) => back((first + i) * step),
    ),
    pixel: (value) => fixed(from + ((clamp(forward(value), low, high) - low) / (high - low)) * (to - from)),
    value: (pixel) => back(low + ((pixel - from) / (to - from)) * (high - low)),
  };
}

function strokeOf({ colour, dash, width }) {
  const dashes = dash.map((length) => length * width).join(" ") || "none";
  return `color:${colour ? tinted(colour) : "var(--ink)"};stroke-width:${width};stroke-dasharray:${dashes}`;
}

function curvePath(line, x, y) {
  const pieces = line.x.map((_, k) => {
    const [u, v] = [x.pixel(line.x[k]), y.pixel(line.y[k])];
    if (k === 0) return `M${u},${v}h0`;
    return line.stairs ? `H${u}V${v}` : `L${u},${v}`;
  });
  return svg("path", {
    class: "sk-curve",
    d: pieces.join(""),
    style: strokeOf(line),
    "data-label": line.label,
  });
}

function bandPath({ band, colour }, x, y) {
  const lower = band.map(([at, low]) => `${x.pixel(at)},${y.pixel(low)}`);
  const upper = band.map(([at, , high]) => `${x.pixel(at)},${y.pixel(high)}`);
  return svg("polygon", {
    class: "sk-band",
    points: [...lower, ...upper.reverse()].join(" "),
    style: `fill:${colour ? tinted(colour) : "var(--ink)"};opacity:0.18`,
  });
}

export class ChartView {
  // `seek` hears of the x that the user clicks or drags to.
  constructor(seek = null) {
    this.legend = html("div", { class: "sk-legend" });
    this.canvas = svg("svg", { role: "img" });
    this.cursor = svg("path", { class: "sk-cursor" });
    const area = html("div", { class: `sk-plot${seek ? " sk-seeks" : ""}` }, this.canvas);
    this.el = part("scakit-chart", this.legend, area);
    const follow = (event) => {
      if (seek && this.x && event.buttons === 1) {
        seek(this.x.value(event.clientX - this.canvas.getBoundingClientRect().left));
      }
    };
    area.addEventListener("pointerdown", follow);
    area.addEventListener("pointermove", follow);
    this.close = whenSized(area, (width, height) => {
      this.box = { width, height };
      this.draw();
    });
  }

  show(chart) {
    this.chart = chart;
    const series = chart.panels.flatMap((panel) => panel.series).filter(({ label }) => label);
    this.readings = series.map(() => html("b"));
    const sample = (line) => sign(svg("path", { class: "sk-curve", d: "M1 8H23", style: strokeOf(line) }));
    this.legend.replaceChildren(
      ...series.map((line, i) => keyed(sample(line), [line.label, this.readings[i]])),
    );
    this.canvas.setAttribute(
      "aria-label",
      `${series.map(({ label }) => label).join(", ")} against ${chart.label}`,
    );
    this.draw();
  }

  draw() {
    if (!this.box || !this.chart) return;
    const { chart, box } = this;
    const all = (panels, name) => panels.flatMap((panel) => panel.series.flatMap((line) => line[name]));
    const shares = chart.panels.reduce((sum, panel) => sum + panel.share, 0);
    this.floor = box.height - 18;
    let top = 0;
    const ys = chart.panels.map((panel) => {
      const from = top + 5;
      top += (this.floor * panel.share) / shares;
      const tops = panel.series.flatMap((line) => (line.band ?? []).map(([, , high]) => high));
      return { top: from, bottom: top, ...axis([...all([panel], "y"), ...tops], panel, top, from, 22, 0.05) };
    });
    const titled = chart.panels.some(({ label }) => label) ? 16 : 0;
    const left = titled + 8 +
      6.4 * Math.max(2, ...ys.flatMap(({ ticks }) => ticks.map((tick) => tickText(tick).length)));
    const right = box.width - 4;
    const x = (this.x = axis(all(chart.panels, "x"), chart, left, right, 65, 0));
    const text = (name, u, v, words, more = {}) => svg("text", { class: name, x: u, y: v, ...more }, words);
    const nodes = chart.panels.flatMap((panel, i) => {
      const y = ys[i];
      return [
        svg("path", {
          class: "sk-grid",
          d: y.ticks.map((tick) => `M${left} ${y.pixel(tick)}H${right}`).join(""),
        }),
        svg("path", { class: "sk-axis", d: `M${left} ${y.top}V${y.bottom}H${right}` }),
        ...y.ticks.map((tick) =>
          text("sk-tick-y", left - 4, clamp(y.pixel(tick), y.top + 3, y.bottom - 3), tickText(tick))
        ),
        text("sk-tick-x", 0, 0, panel.label, {
          transform: `translate(10 ${(y.top + y.bottom) / 2}) rotate(-90)`,
        }),
        ...panel.series.filter((line) => line.band).map((line) => bandPath(line, x, y)),
        ...panel.series.map((line) => curvePath(line, x, y)),
      ];
    });
    // The axis's name stands at its right end, in place of the ticks there.
    const clear = x.ticks.filter((tick) => x.pixel(tick) < right - 6.4 * chart.label.length - 24);
    nodes.push(...clear.map((tick) => text("sk-tick-x", x.pixel(tick), this.floor + 13, tickText(tick))));
    this.canvas.replaceChildren(
      ...nodes,
      text("sk-tick-y", right, this.floor + 9.5, chart.label),
      this.cursor,
    );
    this.mark(this.at);
  }

  mark(at, readings = null) {
    this.at = at;
    readings?.forEach((reading, i) => (this.readings[i].textContent = reading));
    this.cursor.setAttribute("d", at == null || !this.x ? "" : `M${this.x.pixel(at)} 2V${this.floor}`);
  }
}
