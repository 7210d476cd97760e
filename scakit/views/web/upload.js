// A button that sends a file to FilePicker (upload.py), one piece at a time.
import { html } from "./dom.js";

const PIECE = 2 ** 19; // bytes

export default {
  render({ model, el }) {
    const label = model.get("description");
    const input = html("input", { type: "file", accept: model.get("accept"), hidden: "" });
    const look = { class: "jupyter-widgets jupyter-button widget-button", style: "width:auto" };
    const button = html("button", { ...look, onclick: () => input.click() }, label);
    let received = () => {};
    model.on("msg:custom", () => received());

    async function send(file) {
      const size = file.size > model.get("most") ? 0 : file.size; // Python says why it is refused
      for (let offset = 0, last = false; !last; offset += PIECE) {
        last = offset + PIECE >= size;
        button.textContent = last ? "Reading…" : `Sending… ${Math.floor((100 * offset) / size)}%`;
        const piece = await file.slice(offset, Math.min(offset + PIECE, size)).arrayBuffer();
        await new Promise((resolve) => {
          received = resolve;
          model.send({ name: file.name, size: file.size, offset, last }, undefined, [piece]);
        });
      }
    }

    input.addEventListener("change", async () => {
      if (!input.files.length) return;
      button.disabled = true;
      try {
        await send(input.files[0]);
        button.textContent = label;
      } catch (error) {
        button.textContent = `${label} (the browser could not read that file)`;
      }
      [button.disabled, input.value] = [false, ""];
    });
    el.append(button, input);
  },
};
