// A step's sentence and numbers: the inputs, the acceptance formula, and the roll.
// explanation.py writes them.
import { html, part } from "./dom.js";
import { SIGNS } from "./marks.js";

const ITALIC_LETTER = /([\u{1d44e}-\u{1d467}])/u;

const cell = (name, ...content) => html("span", { class: name }, content);

// Python writes the letters of the map as Unicode's italic ones, which not every font has.
function withLetters(text) {
  const piece = (words) => (ITALIC_LETTER.test(words) ? html("var", {}, words.normalize("NFKC")) : words);
  return text.split(ITALIC_LETTER).map(piece);
}

function term(value) {
  if (typeof value === "string") return html("span", {}, withLetters(value));
  if (Array.isArray(value)) return html("span", {}, value.map(term));
  if ("sub" in value) return html("sub", {}, value.sub);
  if ("exp" in value) return html("span", {}, html("i", {}, "e"), html("sup", {}, value.exp));
  const half = (side, piece) => html("span", { class: value.cuts && `sk-${side}` }, term(piece));
  return html("span", { class: "sk-fraction" }, half("joins", value.over), half("leaves", value.under));
}

// Numbers that are not yet known in this phase keep their place as question marks.
const told = (entry, phase, content) => (entry.phase <= phase ? content : cell("sk-unknown", "?"));

function inputRow(row, phase, fast) {
  const fresh = phase > 0 && row.phase === phase && !fast;
  return html(
    "div",
    { class: fresh && "sk-fresh", "data-row": row.label },
    cell(`sk-${row.sign}`, SIGNS[row.sign]?.()),
    cell(`sk-${row.sign}`, row.label),
    cell("sk-working", row.phase <= phase && term(row.working)),
    cell(`sk-value sk-${row.sign}`, told(row, phase, row.value)),
  );
}

// A grid of four lines: the factors' names, their symbols, their numbers and their values.
function equation(factors, phase) {
  const line = (head, cells, { between = "×", close = ")" } = {}) => [
    html("span", { class: "sk-head" }, head),
    ...cells.flatMap((each, i) => (i ? [cell("", between), each] : [each])),
    cell("", close),
  ];
  const terms = (draw) => factors.map((factor) => cell("sk-term", draw(factor)));
  const captions = factors.map((factor) => cell("sk-caption", factor.name));
  const wide = factors.length > 2;
  const columns = factors.map(() => "minmax(max-content, 9.5em)").join(" max-content ");
  const look = {
    class: wide ? "sk-formula sk-wide" : "sk-formula",
    "data-factors": factors.length,
    style: `grid-template-columns:max-content ${columns} max-content`,
  };
  return html(
    "div",
    look,
    line(wide && "chance", captions, { between: "", close: "" }),
    line([!wide && cell("sk-subject", "chance "), "= min(1,"], terms((factor) => term(factor.symbol))),
    line("= min(1,", terms((factor) => told(factor, phase, term(factor.numbers)))),
    line("= min(1,", terms((factor) => told(factor, phase, factor.value))),
  );
}

// A bar from 0 to 1, filled up to the chance, with a mark at the roll.
function gauge({ chance, roll }, phase) {
  const track = html("div", { class: "sk-track" });
  if (chance.phase <= phase) {
    const filled = { class: "sk-accepts", style: `width:${100 * chance.value}%` };
    track.append(html("div", filled, chance.value > 0.15 && "accept"));
    if (chance.value < 0.85) track.append(cell("sk-rejects", "reject"));
  }
  if (roll && roll.phase <= phase) {
    const mark = { class: "sk-roll", style: `left:${100 * roll.value}%` };
    track.append(html("div", mark, cell("", `roll ${roll.text}`)));
  }
  const result = cell(
    "sk-result",
    "chance = ",
    html("b", { class: "sk-chance" }, told(chance, phase, chance.text)),
  );
  return html("div", { class: "sk-gauge" }, result, cell("", "0"), track, cell("", "1"));
}

export class FormulaView {
  constructor() {
    this.says = html("p", { class: "sk-says", "aria-live": "polite" });
    this.numbers = html("div", { class: "sk-numbers" });
    this.el = part("scakit-formula", this.says, this.numbers);
  }

  show(sentence, formula, phase, fast = false) {
    this.says.setAttribute("aria-live", fast ? "off" : "polite");
    this.says.replaceChildren(term(sentence));
    if (!formula) return this.numbers.replaceChildren();
    const words = (formula.chance.phase <= phase && formula.idle) || formula.rule;
    this.numbers.replaceChildren(
      html("div", { class: "sk-inputs" }, formula.rows.map((row) => inputRow(row, phase, fast))),
      words ? html("div", { class: "sk-formula sk-in-words" }, words) : equation(formula.factors, phase),
      gauge(formula, phase),
    );
  }

  close() {}
}
