// Small helpers for making elements. Text is only ever set as text, so a user's names cannot become markup.

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value != null && value !== false) node.setAttribute(name, value);
  }
  node.append(...children.flat().filter((child) => child != null && child !== false));
  return node;
}

export const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// The root of a part. It keeps MathJax from reading its text.
export const part = (name, ...children) =>
  html("div", { class: `scakit ${name} tex2jax_ignore mathjax_ignore` }, children);

// Leaning a colour towards the theme's ink makes it darker on a light page and lighter on a dark one.
export const tinted = (colour) => `color-mix(in srgb, ${colour} 84%, var(--ink))`;

export const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

export const fixed = (value) => Math.round(value * 10) / 10;

// The largest of 1, 2 and 5 times a power of ten that is at most `value`.
export function roundDown(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [5, 2, 1].find((digit) => digit * power <= value * 1.000001);
}

const GROUPED = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 8 });

export function tickText(value) {
  const size = Math.abs(value);
  if (size && (size < 1e-4 || size >= 1e10)) return Number(value.toPrecision(6)).toExponential();
  return GROUPED.format(value).replace("-", "−");
}

// Call `draw(width, height)` whenever the element gets a new size. A notebook gives hidden cells none.
export function whenSized(node, draw) {
  const observer = new ResizeObserver(([{ contentRect: box }]) =>
    box.width && box.height && draw(box.width, box.height)
  );
  observer.observe(node);
  return () => observer.disconnect();
}
