// Ties each part to the traits of its anywidget.
import { MapView } from "./map.js";
import { ChartView } from "./chart.js";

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
  const show = () => view.show(model.get("atlas"), model.get("scene"));
  return mount(context, view, { atlas: show, scene: show });
}

export function chartWidget(context) {
  const { model } = context;
  const view = new ChartView();
  return mount(context, view, { chart: () => view.show(model.get("chart")), cursor: () => view.mark(model.get("cursor")) });
}
