// Ties each part to the traits of its anywidget.
import { MapView } from "./map/map.js";
import { ChartView } from "./chart.js";
import { FormulaView } from "./formula.js";
import { Player } from "./player.js";

const PATIENCE = 3000; // milliseconds
const NO_ANSWER = "Python has not answered. If a cell is running, wait for it. " +
  "If the kernel has stopped, run this cell again.";

// JupyterLab would take the arrow keys and Enter from a view's controls.
// It keeps Escape, Shift+Enter and chords.
function claimKey({ target, key, ctrlKey, metaKey, shiftKey }) {
  const theirs = ctrlKey || metaKey || key === "Escape" || (shiftKey && key === "Enter");
  if (target.closest?.(".scakit, .scakit-view")) {
    target.toggleAttribute("data-lm-suppress-shortcuts", !theirs);
  }
}
window.addEventListener("keydown", window.scakitClaimKey ??= claimKey, true);

// Show `view` in `el`, and call each function now and whenever the trait of its name changes.
function mount({ model, el }, view, followers) {
  el.classList.add("scakit-host");
  el.append(view.el);
  for (const [name, follow] of Object.entries(followers)) {
    model.on(`change:${name}`, follow);
    follow();
  }
  return () => view.close();
}

export function mapWidget(context) {
  const { model } = context;
  const view = new MapView({ send: model.get("editable") ? (message) => model.send(message) : null });
  const show = () => view.show(model.get("basemap"), model.get("scene"));
  return mount(context, view, { basemap: show, scene: show });
}

export function chartWidget(context) {
  const { model } = context;
  const view = new ChartView();
  return mount(context, view, {
    chart: () => view.show(model.get("chart")),
    cursor: () => view.mark(model.get("cursor")),
  });
}

export function formulaWidget(context) {
  const view = new FormulaView();
  const show = ({ say, formula, phase }) => view.show(say, formula, phase);
  return mount(context, view, { content: () => show(context.model.get("content")) });
}

export function playerWidget(context) {
  const { model } = context;
  const waiting = new Map();
  model.on("msg:custom", ({ id, answer, preview }) => {
    if (preview) view.preview(JSON.parse(preview));
    else waiting.get(id)?.(JSON.parse(answer));
  });
  const ask = (request) =>
    new Promise((resolve) => {
      const id = Math.random(); // the same widget may be shown twice
      const late = setTimeout(() => view.tell(NO_ANSWER), PATIENCE);
      waiting.set(id, (answer) => {
        clearTimeout(late);
        waiting.delete(id);
        if (view.notice.textContent === NO_ANSWER) view.tell("");
        resolve(answer);
      });
      model.send({ id, ...request });
    });
  const source = {
    name: "run",
    frames: (indices) => ask({ indices }),
    find: async (...find) => (await ask({ find }))?.[0],
  };
  const view = new Player(source, (...position) => {
    if (String(position) === String(model.get("position"))) return;
    model.set("position", position);
    model.save_changes();
  });
  const loaded = {};
  const isNew = (name) => {
    const before = loaded[name];
    loaded[name] = model.get(name);
    return loaded[name] !== before;
  };
  const follow = () => {
    const position = model.get("position");
    if (isNew("basemap")) view.basemap = JSON.parse(loaded.basemap);
    if (isNew("opening")) {
      const { animation, frames } = JSON.parse(loaded.opening);
      view.load(animation, position, frames);
    } else if (String(position) !== String([view.index, view.phase])) view.go(...position);
  };
  return mount(context, view, { opening: follow, position: follow });
}
