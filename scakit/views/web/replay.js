// The replay page: unpack the animation that it carries, and play it.
import { Player } from "./player.js";

const bytes = Uint8Array.from(
  atob(document.getElementById("packed").textContent),
  (letter) => letter.charCodeAt(0),
);
const unpacked = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
const [opening, ...frames] = (await new Response(unpacked).text()).split("\n");
const { animation, basemap, kinds, position } = JSON.parse(opening);
const player = new Player({
  name: "replay", // which may hold only some of the run
  frames: async (indices) => indices.map((index) => JSON.parse(frames[index])),
  async find(kind, start, backward) {
    for (let index = start; index in kinds; index += backward ? -1 : 1) {
      if (kinds[index].includes(kind)) return index;
    }
  },
});
player.basemap = basemap;
document.querySelector("main").replaceChildren(player.el);
player.load(animation, position);

// Inside a report, match its light page and take the height that is needed.
if (window.frameElement) {
  document.documentElement.className = "embedded";
  new ResizeObserver(() => (window.frameElement.style.height = `${document.body.offsetHeight + 2}px`))
    .observe(document.body);
}
