"""A step for people: in each phase a scene and a sentence, and the acceptance formula filled in."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from scakit.auctions import Step
from scakit.errors import one_of
from scakit.problem import Scenario
from scakit.problem.display import counted
from scakit.views.scene.maps import Scene, scene_at
from scakit.views.scene.notation import amount, difference, robot_name, short, signed

Entry = dict[str, Any]  # a row or a factor of the formula


class Settings(NamedTuple):
    """What an explanation depends on, besides the step."""

    algorithm: str = "sw2"
    greedy: bool = False
    as_printed: bool = False
    cut_ratio: bool = True
    own_edges: bool = False  # whether the edge probabilities are the user's
    unit: str = ""

    @classmethod
    def of(cls, scenario: Scenario, algorithm: str, options: Mapping[str, Any]) -> "Settings":
        return cls(
            algorithm,
            bool(options.get("greedy")),
            bool(options.get("as_printed")),
            options.get("cut_ratio") is not False,
            bool(options.get("edge_probability")),
            "" if options.get("bid") else scenario.cost_unit,
        )


class Explainer:
    """Any Metropolis-Hastings step, in three phases.

    A kind of step with more to show overrides `phases`, `explains`, `changes`, `sentences` and `ratio`. Its
    last two phases are the bids and the verdict, whose scenes and sentences it finds here.
    """

    phases: tuple[str, ...] = ("before", "proposal", "verdict")
    synonyms: tuple[tuple[str, str], ...] = ()  # another name, and the phase that it stands for
    key_phase = "proposal"  # the one that `plot_step` draws unless told otherwise
    ratio_name = "proposal ratio"
    softened = False  # whether the step anneals on `annealed_change`, and not on the cost

    def __init__(self, step: Step, settings: Settings) -> None:
        self.step, self.settings, self.scenario = step, settings, step.before.scenario
        self.cost_change = difference(step.proposed.cost, step.before.cost)
        self.undecided = step.draw >= 1  # made by hand, with no random number drawn

    @staticmethod
    def explains(step: Step) -> bool:
        return True

    def phase(self, name: str) -> int:
        name = next((phase for synonym, phase in self.synonyms if synonym == name), name)
        return self.phases.index(one_of("phase", name, self.phases))

    def scene(self, phase: str) -> Scene:
        return scene_at(self.changes(), self.phase(phase))

    def heading(self, phase: str) -> str:
        """For a figure of one phase."""
        number = self.phase(phase)
        name = self.phases[number]
        detail = self.details().get(name)
        return f"{number + 1}. {name.capitalize()}" + (f": {detail}" if detail else "")

    def details(self) -> dict[str, str]:
        """By phase, a few words for its heading."""
        chance = f"chance {short(self.step.probability)}" if self.undecided else ""
        return {self.phases[-2]: f"ΔC = {signed(self.cost_change)}", self.phases[-1]: chance}

    # The map

    def changes(self) -> list[Scene]:
        """For each phase, how its scene (see `maps`) differs from the one before. None takes a key away."""
        step = self.step
        moved = {"focus": step.pair or None, "chosen": [(task,) for task in step.moved]}
        return [{"routes": step.before.routes}, moved | self.bids_scene(), self.verdict_scene()]

    def bids_scene(self) -> Scene:
        first_start = self.scenario.num_tasks
        tags = [(first_start + r, r, signed(change)) for r, change in self.bid_changes().items() if change]
        taken_away: Scene = dict.fromkeys(("graph", "off", "groups", "leaves", "joins", "arrows"))
        return taken_away | {
            "rerouted": self.rerouted(),
            "old": bool(self.step.moves) or None,
            "tags": tags,
            "view": self.pair_points(),
        }

    def verdict_scene(self) -> Scene:
        step, scene = self.step, dict.fromkeys(("focus", "old", "tags", "view"))
        if self.undecided:
            stamp = None
        elif step.kind == "stay":
            stamp = {"text": "No move", "kind": ""}
        elif step.accepted:
            stamp = {
                "text": "✓ Accepted, uphill" if self.cost_change > 0 else "✓ Accepted",
                "kind": "accepted",
            }
        else:
            stamp = {"text": "✕ Rejected", "kind": "rejected"}
        return scene | {"stamp": stamp} | ({} if step.accepted else {"rerouted": None})

    def rerouted(self) -> list[tuple[int, tuple[int, ...]]]:
        return [(robot, self.step.proposed.routes[robot]) for robot in dict.fromkeys(self.step.pair)]

    def pair_points(self) -> list[int]:
        """The starts and the tasks of the robots that take part."""
        routes, first_start = self.step.before.routes, self.scenario.num_tasks
        return [point for robot in self.step.pair for point in (first_start + robot, *routes[robot])]

    def receiver_tags(self) -> list[tuple[int, int, str]]:
        firsts = {move.receiver: move.tasks[0] for move in self.step.moves if move.giver != move.receiver}
        return [(task, robot, f"to {self.name(robot)}") for robot, task in firsts.items()]

    def bid_changes(self) -> dict[int, float]:
        """By how much the proposal changes the cost of each robot that takes part."""
        after, before = self.step.proposed.robot_costs, self.step.before.robot_costs
        return {robot: difference(after[robot], before[robot]) for robot in self.step.pair}

    # The words

    def sentences(self) -> list[str]:
        """One for each phase."""
        step = self.step
        before = (
            f"The plan costs {amount(step.before.cost, self.settings.unit)}, and the move gets it as it is."
        )
        if not step.moves:
            return [before, *["The move proposes no other plan that is allowed, so nothing changes."] * 2]
        proposal = f"It proposes {self.trade()}. The kit prices the new routes: {self.effect()}."
        return [before, proposal, self.verdict_sentence()]

    def name(self, robot: int) -> str:
        return robot_name(self.scenario, robot)

    def trade(self) -> str:
        """The proposal as a noun, such as 'the transfer of 3 tasks from robot 0 to robot 2'."""
        moves = self.step.moves
        (tasks, giver, receiver), last = moves[0], moves[-1]
        count, s, t = counted(len(tasks), "task"), self.name(giver), self.name(receiver)
        if len(moves) == 1 and giver != receiver:
            return f"the transfer of {count} from {s} to {t}"
        if len(moves) == 2 and (last.giver, last.receiver) == (receiver, giver):
            return f"the swap of {count} of {s} for {len(last.tasks):,} of {t}"
        return f"the new places of {counted(len(self.step.moved), 'task')}"

    def effect(self, done: bool = False) -> str:
        measure = "the largest cost" if self.scenario.objective == "minmax" else "the total cost"
        if self.cost_change == math.inf:
            return "a robot would break one of its rules"
        if not self.cost_change:
            return f"{measure} {'stays' if done else 'would stay'} the same"
        verb = "rise" if self.cost_change > 0 else "fall"
        size = amount(abs(self.cost_change), self.settings.unit)
        return f"{measure} {verb + 's' if done else 'would ' + verb} by {size}"

    def bids_sentence(self) -> str:
        unit = self.settings.unit
        bids = [
            f"{self.name(robot)} bids {amount(abs(change), unit)} {'less' if change < 0 else 'more'}"
            for robot, change in self.bid_changes().items()
        ]
        if self.softened and self.cost_change < math.inf:
            return f"With the new routes {self.effect()}; ΔE, which decides, also counts the shorter routes."
        if len(bids) == 2 and self.cost_change < math.inf:
            return f"Both price their new routes: {bids[0]} and {bids[1]}, so {self.effect()}."
        return f"With the new {'routes' if len(bids) > 1 else 'route'} {self.effect()}."

    def verdict_sentence(self) -> str:
        step = self.step
        what, effect, chance = self.trade(), self.effect(step.accepted), short(step.probability)
        if self.undecided:
            return f"With {what}, {effect}; its chance of acceptance is {chance}."
        if step.accepted and self.cost_change <= 0:
            return f"The auctioneer accepts {what}, and {effect}."
        outcome = "came in under" if step.accepted else "missed"
        roll = f"the roll, {step.draw:.3f}, {outcome} its chance of {chance}"
        if step.accepted:
            gains = self.softened and step.annealed_change <= 0
            sure = "the other routes gain more" if gains else f"the {self.ratio_name} outweighs that"
            return (
                f"The auctioneer accepts {what} although {effect}: {sure if step.probability >= 1 else roll}."
            )
        if self.settings.greedy:
            return f"The auctioneer rejects {what}: {effect}, and a greedy run takes only improvements."
        return f"The auctioneer rejects {what}: {effect}, {'but' if self.cost_change < 0 else 'and'} {roll}."

    # The numbers

    def formula(self) -> dict[str, Any]:
        """The step's numbers. Each entry has the number of the `phase` in which it becomes known.

        `rows` are the inputs. `factors` multiply to the chance, unless a `rule` in words takes their place.
        `idle` does so from the bids on.
        """
        step, unit, bids = self.step, self.settings.unit, len(self.phases) - 2
        rows, factors = self.ratio()
        if factors and not self.settings.cut_ratio:
            factors = [factor(self.ratio_name, "dropped", "1", 1.0, factors[0]["phase"])]
        working = f"{amount(step.proposed.cost)} − {amount(step.before.cost)}"
        rows.append(row("cost change ΔC", working, signed(self.cost_change, unit), bids))
        if self.softened:
            change = signed(step.annealed_change, unit)
            rows.append(row("softened ΔE", "counts every route, long ones most", change, bids))
        if not self.settings.greedy:
            rows.append(row("temperature T", "", amount(step.temperature, unit), 0))
        rule = self.rule()
        rolled = step.moves and not (rule or self.undecided)
        idle = not step.moves and not self.undecided
        return {
            "rows": rows,
            "factors": [] if rule else [*factors, self.cost_factor(bids)],
            "rule": rule,
            "idle": "Nothing is proposed, so there is nothing to accept." if idle else "",
            "chance": {"value": step.probability, "text": short(step.probability), "phase": bids},
            "roll": {"value": step.draw, "text": f"{step.draw:.3f}", "phase": bids + 1} if rolled else None,
        }

    def ratio(self) -> tuple[list[Entry], list[Entry]]:
        """The rows that lead to the proposal ratio, and its factors in the formula."""
        symbol, phase = {"over": "q(back)", "under": "q(there)"}, len(self.phases) - 2
        return [], [factor(self.ratio_name, symbol, short(self.step.ratio), self.step.ratio, phase)]

    def rule(self) -> str:
        """Words that decide in place of the formula, if any."""
        change = "ΔE" if self.softened else "ΔC"
        return f"Greedy: the chance is 1 if {change} < 0, and otherwise 0." if self.settings.greedy else ""

    def cost_factor(self, phase: int) -> Entry:
        step = self.step
        name, change = ("ΔE", step.annealed_change) if self.softened else ("ΔC", self.cost_change)
        numbers = {"exp": f"{amount(-change + 0.0)} / {amount(step.temperature)}"}
        return factor("cost factor", {"exp": f"−{name} / T"}, numbers, step.cost_factor, phase)


def row(label: str, working: str, value: str, phase: int, sign: str = "") -> Entry:
    """An input of the formula. `sign` is "leaves" or "joins" for the mark and the colour of that cut."""
    return {"sign": sign, "label": label, "working": working, "value": value, "phase": phase}


def factor(name: str, symbol: Any, numbers: Any, value: float, phase: int) -> Entry:
    """A factor as a `symbol`, with `numbers` and as a value.

    The first two are terms: text, a list of terms, {"over", "under"} for a fraction (with "cuts" for the
    cuts' colours), {"exp"} for a power of e, or {"sub"} for a subscript.
    """
    return {"name": name, "symbol": symbol, "numbers": numbers, "value": short(value), "phase": phase}
