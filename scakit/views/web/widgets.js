// Ties each part to the traits of its anywidget.
import { MapView } from "./map.js";
import { ChartView } from "./chart.js";
import { FormulaView } from "./formula.js";
import { Player } from "./player.js";

// JupyterLab would take the arrow keys and Enter from a view's controls. It keeps Escape, Shift+Enter and chords.
function claimKey({ target, key, ctrlKey, metaKey, shiftKey }) {
  const theirs = ctrlKey || metaKey || key === "Escape" || (shiftKey && key === "Enter");
  if (target.closest?.(".scakit, .scakit-view")) target.toggleAttribute("data-lm-suppress-shortcuts", !theirs);
}
window.addEventListener("keydown", (window.scakitClaimKey ??= claimKey), true);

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
  return mount(context, view, { chart: () => view.show(model.get("chart")), cursor: () => view.mark(model.get("cursor")) });
}

export function formulaWidget(context) {
  const view = new FormulaView();
  const show = ({ say, formula, phase }) => view.show(say, formula, phase);
  return mount(context, view, { content: () => show(context.model.get("content")) });
}

export function playerWidget(context) {
  const { model } = context;
  const waiting = new Map();
  model.on("msg:custom", ({ id, frames }) => {
    waiting.get(id)?.(JSON.parse(frames));
    waiting.delete(id);
  });
  const fetch = (indices) =>
    new Promise((resolve) => {
      const id = Math.random(); // the same widget may be shown twice
      waiting.set(id, resolve);
      model.send({ id, indices });
    });
  const view = new Player(fetch, (...position) => {
    if (String(position) === String(model.get("position"))) return;
    model.set("position", position);
    model.save_changes();
  });
  let loaded;
  const follow = () => {
    const position = model.get("position");
    if (loaded !== model.get("packed")) {
      const { animation, frames } = JSON.parse((loaded = model.get("packed")));
      view.load(animation, position, frames);
    } else if (String(position) !== String([view.index, view.phase])) view.go(...position);
  };
  return mount(context, view, { packed: follow, position: follow });
}
