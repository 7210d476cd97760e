// A step's sentence and numbers: the inputs, the acceptance formula, and the roll. explanation.py writes them.
import { html, part } from "./dom.js";
import { SIGNS } from "./marks.js";

function term(value) {
  if (typeof value === "string") return value;
  if (Array.isArray(value)) return html("span", {}, value.map(term));
  if ("sub" in value) return html("sub", {}, value.sub);
  if ("exp" in value) return html("span", {}, html("i", {}, "e"), html("sup", {}, value.exp));
  const half = (side, piece) => html("span", { class: value.cuts && `sk-${side}` }, term(piece));
  return html("span", { class: "sk-fraction" }, half("joins", value.over), half("leaves", value.under));
}

export class FormulaView {
  constructor() {
    this.says = html("p", { class: "sk-says", "aria-live": "polite" });
    this.numbers = html("div", { class: "sk-numbers" });
    this.el = part("scakit-formula", this.says, this.numbers);
  }

  // Numbers that are not yet known in this phase keep their place as question marks.
  show(sentence, formula, phase, fast = false) {
    this.says.setAttribute("aria-live", fast ? "off" : "polite");
    this.says.textContent = sentence;
    if (!formula) return this.numbers.replaceChildren();
    const known = (entry) => entry.phase <= phase;
    const told = (entry, content) => (known(entry) ? content : html("span", { class: "sk-unknown" }, "?"));
    const cell = (name, ...content) => html("span", { class: name }, content);
    const { rows, factors, chance, roll } = formula;
    const inputs = rows.map((row) =>
      html(
        "div",
        { class: row.phase && row.phase === phase && !fast ? "sk-fresh" : null, "data-row": row.label },
        cell(`sk-${row.sign}`, SIGNS[row.sign]?.()),
        cell(`sk-${row.sign}`, row.label),
        cell("sk-working", known(row) && row.working),
        cell(`sk-value sk-${row.sign}`, told(row, row.value)),
      )
    );
    const line = (head, draw, plain = false) => [
      html("span", { class: "sk-head" }, head),
      ...factors.flatMap((
        factor,
        i,
      ) => [...(i ? [cell("", !plain && "×")] : []), cell(plain ? "sk-caption" : "sk-term", draw(factor))]),
      cell("", !plain && ")"),
    ];
    const wide = factors.length > 2;
    const result = html("b", { class: "sk-chance" }, told(chance, chance.text));
    const words = (known(chance) && formula.idle) || formula.rule;
    const equation = words ? html("div", { class: "sk-formula sk-in-words" }, words) : html(
      "div",
      {
        class: `sk-formula${wide ? " sk-wide" : ""}`,
        "data-factors": factors.length,
        style: `grid-template-columns:max-content ${
          factors.map(() => "minmax(max-content, 9.5em)").join(" max-content ")
        } max-content`,
      },
      line(wide && "chance", (factor) => factor.name, true),
      line([!wide && cell("sk-subject", "chance "), "= min(1,"], (factor) => term(factor.symbol)),
      line("= min(1,", (factor) => told(factor, term(factor.numbers))),
      line("= min(1,", (factor) => told(factor, factor.value)),
    );
    const share = (entry) => `${100 * entry.value}%`;
    const gauge = html(
      "div",
      { class: "sk-gauge" },
      cell("sk-result", "chance = ", result),
      cell("", "0"),
      html(
        "div",
        { class: "sk-track" },
        known(chance) &&
          html(
            "div",
            { class: "sk-accepts", style: `width:${share(chance)}` },
            chance.value > 0.15 && "accept",
          ),
        known(chance) && chance.value < 0.85 && cell("sk-rejects", "reject"),
        roll && known(roll) &&
          html("div", { class: "sk-roll", style: `left:${share(roll)}` }, cell("", `roll ${roll.text}`)),
      ),
      cell("", "1"),
    );
    this.numbers.replaceChildren(html("div", { class: "sk-inputs" }, inputs), equation, gauge);
  }

  close() {}
}
