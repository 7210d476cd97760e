// Plays an animation (playback.py). Frames come from a `source`: Python in a notebook, the page in a replay.
// They are fetched ahead and played here, so that playback is even and a pause needs no answer from anyone.
import { clamp, html, part, svg } from "./dom.js";
import { MapView } from "./map/map.js";
import { ChartView } from "./chart.js";
import { FormulaView } from "./formula.js";

const ICONS = {
  play: "M4 2v12l10-6z",
  pause: "M3 2h4v12H3zM9 2h4v12H9z",
  back: "M3 3h2v10H3zM14 3v10L6 8z",
  on: "M11 3h2v10h-2zM2 3v10l8-5z",
  left: "M11 3v10L4 8z",
  right: "M5 3v10l7-5z",
};
const AHEAD = 20; // frames to have in hand while playing
const BATCH = 10;
const REMEMBERED = 400;

const icon = (name) =>
  svg(
    "svg",
    { class: "sk-icon", viewBox: "0 0 16 16", "aria-hidden": "true" },
    svg("path", { d: ICONS[name] }),
  );
const press = (label, onclick, content, more = {}) =>
  html("button", { type: "button", title: label, "aria-label": label, onclick, ...more }, content);
const capital = (word) => word[0].toUpperCase() + word.slice(1);

export class Player {
  // `source.frames(indices)` promises those frames, and `source.find(kind, start, backward)` the index of the
  // nearest of a kind. `settled(index, phase)` hears where the player has come to rest.
  constructor(source, settled = () => {}) {
    Object.assign(this, { source, settled, maps: [], linked: [], index: 0, phase: 0, playing: false });
    this.playButton = press("Play", () => (this.playing ? this.pause() : this.play()), "", {
      class: "sk-play",
    });
    this.slider = html("input", {
      type: "range",
      min: 0,
      "aria-label": "Position",
      oninput: () => this.seek(Number(this.slider.value)),
    });
    this.position = html("span", { class: "sk-position" });
    this.speed = html("select", {
      "aria-label": "Speed",
      title: "Speed",
      onchange: () => Object.assign(this, { due: 0, chosenSpeed: this.speed.value }),
    });
    this.notice = html("div", { class: "sk-notice", "aria-live": "polite" });
    this.tabs = html("div", { class: "sk-tabs" });
    this.jumps = html("div", { class: "sk-jumps" });
    this.second = html(
      "div",
      { class: "sk-bar-row" },
      press("Previous phase", () => this.turn(-1), icon("left")),
      this.tabs,
      press("Next phase", () => this.turn(1), icon("right")),
      this.jumps,
    );
    const first = html(
      "div",
      { class: "sk-bar-row" },
      this.playButton,
      press("Previous step", () => this.go(this.index - 1), icon("back")),
      press("Next step", () => this.go(this.index + 1), icon("on")),
      this.slider,
      this.position,
      this.speed,
    );
    this.formula = new FormulaView();
    this.chart = new ChartView((x) => this.seek(this.indexAt(x)));
    this.grid = html("div", { class: "sk-maps" });
    this.stage = html("div", { class: "sk-stage" }, this.grid, this.formula.el, this.chart.el, this.notice);
    this.el = part("scakit-player", first, this.second, this.stage);
    this.el.addEventListener("keydown", (event) => {
      // The keys that a presenter's remote control sends.
      const way = { PageDown: 1, PageUp: -1 }[event.key];
      if (!way) return;
      event.preventDefault();
      this.turn(way);
    });
    this.showPlaying();
  }

  // Change to another animation. While it plays, it plays on from where it is.
  load(animation, [index, phase], frames = []) {
    Object.assign(this, {
      animation,
      frames: new Map(frames),
      fetching: null,
      last: animation.phases.length - 1,
    });
    this.slider.max = animation.length - 1;
    this.speed.replaceChildren(...animation.speeds.map(([label]) => html("option", {}, label)));
    this.speed.value = this.chosenSpeed;
    if (this.speed.selectedIndex < 0) this.speed.selectedIndex = animation.speed;
    this.nameTabs(animation.phases);
    const jump = ([kind, name, what, advice]) =>
      press(`Next ${name}`, (event) => this.jump(kind, what, advice, event.shiftKey), name, {
        title: `The next ${what}. With Shift, the last one.`,
      });
    this.jumps.replaceChildren("Next", ...animation.jumps.map(jump));
    this.tell("");
    this.second.hidden = !this.last;
    this.stage.dataset.chart = animation.chart_position;
    this.chart.show(animation.chart);
    if (this.playing) this.want(this.index, this.phase);
    else this.want(index, phase);
  }

  // The steps of one run all have the same number of phases, but not always the same names for them.
  nameTabs(names) {
    if (String(names) === this.tabNames) return;
    this.tabNames = String(names);
    const focused = [...this.tabs.children].indexOf(document.activeElement);
    const tab = (name, i) =>
      press(capital(name), () => this.go(this.index, i), [html("span", {}, String(i + 1)), capital(name)]);
    this.tabs.replaceChildren(...(this.last ? names.map(tab) : []));
    this.tabs.children[focused]?.focus();
  }

  preview(frame) {
    if (this.playing || frame.x !== this.frame?.x) return;
    this.frames.set(this.index, { ...frame, label: this.frame.label });
    this.draw();
  }

  indexAt(x) {
    const { xs, length } = this.animation;
    const index = xs ? xs.findIndex((other) => other >= x) : Math.round(x) - 1;
    return xs && index < 0 ? length - 1 : index;
  }

  seek(index) {
    this.go(index, this.last);
  }

  // Past the last of its kind a jump goes round to the first. Whatever happens, the user is told.
  async jump(kind, what, advice, backward) {
    const from = this.index;
    const next = await this.source.find(kind, from + (backward ? -1 : 1), backward);
    const found = next ?? (await this.source.find(kind, backward ? this.animation.length - 1 : 0, backward));
    if (found != null) this.seek(found);
    if (next != null) return;
    const kept = `${what} in this ${this.source.name}`;
    if (found == null) this.tell(`There is no ${kept}. ${advice}`);
    else if (found === from) this.tell(`This is the only ${kept}. ${advice}`);
    else if (backward) this.tell(`There is no earlier ${kept}, so this is the last.`);
    else this.tell(`There is no later ${kept}, so this is the first.`);
  }

  tell(text) {
    this.notice.textContent = text;
  }

  turn(way) {
    const count = this.last + 1;
    const place = clamp(this.index * count + this.phase + way, 0, this.animation.length * count - 1);
    this.go(Math.floor(place / count), place % count);
  }

  go(index, phase = this.phase) {
    this.tell("");
    this.playing = false;
    this.showPlaying();
    this.want(index, phase);
  }

  want(index, phase) {
    [this.index, this.phase] = [clamp(index, 0, this.animation.length - 1), clamp(phase, 0, this.last)];
    this.slider.value = this.index;
    if (this.frames.has(this.index)) this.draw();
    else this.request([this.index]);
  }

  // One request at a time, so that scrubbing skips to the latest position and builds no queue.
  async request(indices) {
    if (this.fetching) return;
    const { frames } = this;
    const arrived = await (this.fetching = this.source.frames(indices));
    if (frames !== this.frames) return; // they belong to an earlier animation
    this.fetching = null;
    if (!arrived) return this.pause();
    arrived.forEach((frame, i) => frames.set(indices[i], frame));
    for (const index of [...frames.keys()].slice(0, -REMEMBERED)) frames.delete(index);
    if (this.frame !== frames.get(this.index)) this.want(this.index, this.phase);
  }

  play() {
    this.tell("");
    if (this.index === this.animation.length - 1 && this.phase === this.last) this.want(0, 0);
    Object.assign(this, { playing: true, due: 0 });
    this.showPlaying();
    cancelAnimationFrame(this.ticking);
    this.ticking = requestAnimationFrame((now) => this.tick(now));
  }

  pause() {
    this.playing = false;
    this.showPlaying();
    if (this.frames.has(this.index)) this.draw();
  }

  tick(now) {
    if (!this.playing) return;
    if (this.el.closest(".jupyter-widgets-disconnected")) return this.pause();
    this.ticking = requestAnimationFrame((later) => this.tick(later));
    const [, rate, stride] = this.animation.speeds[this.speed.selectedIndex];
    const end = this.animation.length - 1;
    if (this.index === end && this.phase === this.last) return this.pause();
    const coming = Array.from(
      { length: AHEAD },
      (_, i) => Math.min(this.index + (i + 1) * (stride || 1), end),
    );
    const missing = [...new Set(coming)].filter((index) => !this.frames.has(index));
    if (missing.length >= BATCH || missing.includes(coming[0]) || missing.includes(end)) {
      this.request(missing.slice(0, BATCH));
    }
    let [index, phase] = [coming[0], this.last];
    if (!stride) [index, phase] = this.phase < this.last ? [this.index, this.phase + 1] : [coming[0], 0];
    if (now < this.due - 4 || !this.frames.has(index)) return;
    // Keeping to the timetable makes up for one late frame; after a longer wait it starts afresh.
    this.due = (now - this.due < 100 ? this.due : now) + 1000 / rate;
    this.want(index, phase);
  }

  showPlaying() {
    const label = this.playing ? "Pause" : "Play";
    if (this.playButton.textContent === label) return;
    this.playButton.replaceChildren(icon(label.toLowerCase()), label);
    this.playButton.title = label;
    this.playButton.setAttribute("aria-label", label);
  }

  draw() {
    const { animation, phase } = this;
    const frame = (this.frame = this.frames.get(this.index));
    // At speed, a stamp that blinks would be flicker.
    const fast = this.playing && animation.speeds[this.speed.selectedIndex][1] > 3;
    if (this.maps.length !== frame.maps.length) this.makeMaps(frame.maps.length);
    frame.maps.forEach(({ title, caption, changes, paths, running }, i) => {
      const panel = this.maps[i];
      const { view, heading, drawn } = panel;
      // In a race most frames change only some of the maps.
      panel.drawn = title && JSON.stringify([title, caption, changes]);
      const sameMap = view.basemap === this.basemap;
      if (drawn && drawn === panel.drawn && sameMap) return;
      heading.replaceChildren(...(title ? [html("b", { title }, title), html("span", {}, caption)] : []));
      view.el.classList.toggle("sk-stale", Boolean(running));
      if (running && sameMap) return;
      view.show(
        frame.basemap ?? this.basemap,
        Object.assign({ paths }, ...changes.slice(0, phase + 1), fast && { fast, stamp: null }),
      );
    });
    this.formula.el.hidden = !frame.say;
    // Nobody reads more than a few formulas a second, and laying one out costs as much as drawing the map.
    if (frame.say && !(fast && performance.now() - this.told < 120)) {
      this.formula.show(frame.say[phase], frame.formula, phase, fast);
      this.told = performance.now();
    }
    this.chart.mark(frame.x, phase < this.last ? frame.before : frame.readings);
    this.position.textContent = frame.label;
    this.slider.setAttribute("aria-valuetext", frame.label);
    if (frame.phases) this.nameTabs(frame.phases);
    [...this.tabs.children].forEach((tab, i) => tab.setAttribute("aria-pressed", i === phase));
    if (!this.playing) this.settled(this.index, phase);
  }

  makeMaps(count) {
    for (const { view } of this.maps) view.close();
    this.linked.length = 0;
    const legend = this.animation.chart_position === "beside";
    this.maps = Array.from(
      { length: count },
      () => ({
        view: new MapView({ linked: this.linked, legend }),
        heading: html("div", { class: "sk-heading" }),
      }),
    );
    this.grid.replaceChildren(
      ...this.maps.map(({ view, heading }) => html("div", { class: "sk-panel" }, heading, view.el)),
    );
    this.grid.dataset.count = count;
    this.grid.style.setProperty("--columns", count <= 5 ? count : Math.ceil(count / Math.ceil(count / 4)));
  }

  close() {
    this.playing = false;
    for (const view of [this.chart, ...this.linked]) view.close();
  }
}
