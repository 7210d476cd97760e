"""A step in words and numbers: a sentence for each phase, and the acceptance formula filled in."""

from typing import Any, NamedTuple

import numpy as np

from scakit.auctions import Step
from scakit.problem import Scenario
from scakit.problem.display import counted
from scakit.views.scene.phases import (
    MAX_CUT_EDGES,
    amount,
    bid_changes,
    cost_change,
    phases_of,
    robot_name,
    short,
    signed,
    undecided,
)

MAX_FACTORS = 5  # of a product that is written out


class Rules(NamedTuple):
    """What the words depend on, besides the step."""

    algorithm: str = "sw2"
    greedy: bool = False
    as_printed: bool = False
    cut_ratio: bool = True
    two_tables: bool = False  # whether robots differ in their edge probabilities
    unit: str = ""

    @classmethod
    def of(cls, scenario: Scenario, algorithm: str, options: dict[str, Any]) -> "Rules":
        printed = bool(options.get("as_printed"))
        return cls(
            algorithm,
            bool(options.get("greedy")),
            printed,
            options.get("cut_ratio") is not False,
            algorithm == "sw2" and not printed and bool(np.ptp(scenario.speeds)),
            "" if options.get("bid") else scenario.cost_unit,
        )


def sentences(step: Step, rules: Rules) -> list[str]:
    """One for each phase."""
    if step.kind == "reauction":
        said = [*_reauction(step), _bids(step, rules), _verdict(step, rules)]
    elif len(set(step.pair)) < 2:
        said = ["A single robot has nobody to trade with, so nothing moves."] * len(phases_of(step))
    elif not step.moves:
        nothing = "There is no component to pick for this kind of trade, so nothing moves."
        said = [*_bonding(step, rules), nothing, nothing, nothing]
    else:
        said = [*_bonding(step, rules), _cut(step, rules), _bids(step, rules), _verdict(step, rules)]
    return said


def _name(step: Step, robot: int) -> str:
    return robot_name(step.before.scenario, robot)


def _bonding(step: Step, rules: Rules) -> list[str]:
    s, t = (f"{_name(step, r)}, with {counted(len(step.before.routes[r]), 'task')}" for r in step.pair)
    pair = f"The auctioneer draws two robots at random, and only they may trade: {s}, and {t}."
    sizes = [len(component) for component in step.components]
    if rules.algorithm == "gibbs":
        alone = (
            f"Each of the {counted(sum(sizes), 'task')} is a component of its own, so it can only move alone."
        )
        return [pair, "GSSCA has no edges: nothing ties one task to another.", alone]
    who = "Each robot tosses" if rules.algorithm == "sw2" else "The auctioneer tosses"
    return [
        pair,
        f"{who} a coin for every edge inside the cluster, weighted so that short edges tend to come up on: "
        f"{int(step.on.sum()):,} of {counted(len(step.on), 'edge')} did (thick lines).",
        f"Tasks linked by on edges stick together and can only move as one: that makes "
        f"{counted(len(sizes), 'component')}, the largest of {counted(max(sizes, default=0), 'task')}.",
    ]


def trade(step: Step) -> str:
    """The proposal as a noun, such as 'the transfer of 3 tasks from robot 0 to robot 2'."""
    if step.kind == "reauction":
        return f"the new places of {counted(len(step.moved), 'task')}"
    (tasks, giver, receiver), last = step.moves[0], step.moves[-1]
    count, giver_name, receiver_name = counted(len(tasks), "task"), _name(step, giver), _name(step, receiver)
    if step.kind == "transfer":
        return f"the transfer of {count} from {giver_name} to {receiver_name}"
    return f"the swap of {count} of {giver_name} for {len(last.tasks):,} of {receiver_name}"


def _cut(step: Step, rules: Rules) -> str:
    if rules.algorithm == "gibbs":
        return f"The auctioneer draws {trade(step)}; with no edges, there is nothing to cut."
    left, joined = counted(len(step.cut), "edge"), counted(len(step.joined), "edge")
    return (
        f"The auctioneer draws {trade(step)}. To come loose took {left} being off (✕); "
        f"to come back would take {joined} being off (⊗)."
    ) + (" Not all are drawn." if max(len(step.cut), len(step.joined)) > MAX_CUT_EDGES else "")


def _effect(step: Step, rules: Rules, done: bool = False) -> str:
    measure = "the largest cost" if step.before.scenario.objective == "minmax" else "the total cost"
    change = cost_change(step)
    if not change:
        return f"{measure} {'stays' if done else 'would stay'} the same"
    verb = "rise" if change > 0 else "fall"
    return f"{measure} {verb + 's' if done else 'would ' + verb} by {amount(abs(change), rules.unit)}"


def _bids(step: Step, rules: Rules) -> str:
    if step.kind == "reauction":
        said = f"With the new routes {_effect(step, rules)}"
        return said + ("; ΔE, which decides, also counts the shorter routes." if _softened(step) else ".")
    s, t = (
        f"{_name(step, robot)} bids {amount(abs(change), rules.unit)} {'less' if change < 0 else 'more'}"
        for robot, change in bid_changes(step).items()
    )
    return f"Both price their new routes: {s} and {t}, so {_effect(step, rules)}."


def _verdict(step: Step, rules: Rules) -> str:
    what, effect, chance = trade(step), _effect(step, rules, step.accepted), short(step.probability)
    if undecided(step):
        return f"With {what}, {effect}; its chance of acceptance is {chance}."
    if step.accepted and cost_change(step) <= 0:
        return f"The auctioneer accepts {what}, and {effect}."
    roll = (
        f"the roll, {step.draw:.3f}, {'came in under' if step.accepted else 'missed'} its chance of {chance}"
    )
    if step.accepted:
        sure = "the other routes gain more" if _softened(step) else "the cut ratio outweighs that"
        return f"The auctioneer accepts {what} although {effect}: {sure if step.probability >= 1 else roll}."
    if rules.greedy:
        return f"The auctioneer rejects {what}: {effect}, and a greedy run takes only improvements."
    return f"The auctioneer rejects {what}: {effect}, {'but' if cost_change(step) < 0 else 'and'} {roll}."


def _softened(step: Step) -> bool:
    """Whether the step anneals on another quantity than the cost."""
    return step.kind == "reauction" and step.before.scenario.objective == "minmax"


def _reauction(step: Step) -> list[str]:
    freed = [task for run in step.components for task in run]
    changed = int((step.before.owners[freed] != step.proposed.owners[freed]).sum())
    return [
        "Reauction keeps its routes and mends them a few stops at a time: "
        f"this step touches {counted(len(step.pair), 'route')}.",
        f"It cuts {counted(len(step.components), 'run')} of consecutive stops out of the routes, "
        f"which frees {counted(len(freed), 'task')} (grey).",
        "The freed tasks are auctioned one by one, each to the cheapest place in a route nearby: "
        f"{changed:,} of {len(freed):,} went to another robot.",
    ]


def sheet(step: Step, rules: Rules) -> dict[str, Any]:
    """The step's numbers. Each entry has the number of the `phase` in which it becomes known.

    `rows` are the inputs. `factors` make up the formula, each as a symbol, with numbers and as a value,
    unless a `rule` in words takes its place. A term is text, a list of terms, {"over", "under"} for a
    fraction, {"exp"} for a power of e, or {"sub"} for a subscript.
    """
    verdict = len(phases_of(step)) - 1
    bids, cut = verdict - 1, verdict - 2
    rows, factors, rule = [], [], ""
    if rules.algorithm not in ("gibbs", "reauction"):
        rows += [
            _row(
                "joins", "cut it joins", _product(step.joined_probabilities), short(step.joined_factor), cut
            ),
            _row("leaves", "cut it leaves", _product(step.cut_probabilities), short(step.cut_factor), cut),
        ]
        factors += _ratio(step, rules, cut)
    working = f"{amount(step.proposed.cost)} − {amount(step.before.cost)}"
    rows.append(_row("", "cost change ΔC", working, signed(cost_change(step), rules.unit), bids))
    delta, change = ("ΔE", step.annealed_change) if _softened(step) else ("ΔC", cost_change(step))
    if _softened(step):
        rows.append(
            _row("", "softened ΔE", "of all routes, the longest most", signed(change, rules.unit), bids)
        )
    if rules.greedy:
        rule = f"Greedy: the chance is 1 if {delta} < 0, and otherwise 0."
    else:
        rows.append(_row("", "temperature T", "", amount(step.temperature, rules.unit), 0))
    if step.kind == "reauction" and step.probability > step.cost_factor * (1 + 1e-9):
        rule = "A new best plan is always accepted."
    rolled = not (rule or undecided(step)) and step.moves
    return {
        "rows": rows,
        "factors": [] if rule else [*factors, _cost_factor(step, rules, delta, change, bids)],
        "rule": rule,
        "chance": {"value": step.probability, "text": short(step.probability), "phase": bids},
        "roll": {"value": step.draw, "text": f"{step.draw:.3f}", "phase": verdict} if rolled else None,
    }


def _row(sign: str, label: str, working: str, value: str, phase: int) -> dict[str, Any]:
    return {"sign": sign, "label": label, "working": working, "value": value, "phase": phase}


def _product(probabilities: np.ndarray) -> str:
    if not len(probabilities):
        return "no edges"
    factors = [f"{1 - p:.2f}" for p in -np.sort(-probabilities)[:MAX_FACTORS]]
    if len(probabilities) > MAX_FACTORS:
        factors[-1] = f"{len(probabilities) - MAX_FACTORS + 1:,} more"
    return " × ".join(factors)


def _factor(name: str, symbol: Any, numbers: Any, value: float, phase: int) -> dict[str, Any]:
    return {"name": name, "symbol": symbol, "numbers": numbers, "value": short(value), "phase": phase}


def _ratio(step: Step, rules: Rules, phase: int) -> list[dict[str, Any]]:
    if not rules.cut_ratio:
        return [_factor("cut ratio", "dropped", "1", 1.0, phase)]
    over, under = (["∏", {"sub": side}, " (1 − pₑ)"] for side in ("joins", "leaves"))
    symbol = {"over": over, "under": under, "cuts": True}
    numbers = {"over": short(step.joined_factor), "under": short(step.cut_factor), "cuts": True}
    if not rules.two_tables:
        return [_factor("cut ratio", symbol, numbers, step.ratio, phase)]
    inside = {"over": "new owner", "under": "old owner"}
    return [
        _factor("cut ratio", symbol, numbers, step.ratio / (step.inside_factor or 1), phase),
        _factor("inner edges", inside, short(step.inside_factor), step.inside_factor, phase),
    ]


def _cost_factor(step: Step, rules: Rules, delta: str, change: float, phase: int) -> dict[str, Any]:
    temperature = amount(step.temperature)
    if not rules.as_printed:
        numbers = {"exp": f"{amount(-change + 0.0)} / {temperature}"}
        return _factor("cost factor", {"exp": f"−{delta} / T"}, numbers, step.cost_factor, phase)
    if step.kind == "swap":
        symbol, filled = (
            {"over": "1", "under": ["1 + ", {"exp": power}]}
            for power in ("ΔC / T", f"{amount(change)} / {temperature}")
        )
        return _factor("Eq. 11", symbol, filled, step.cost_factor, phase)
    share = {"over": {"exp": "−C′ / T"}, "under": ["Σ ", {"exp": "−Cᵣ / T"}]}
    return _factor("Eq. 8", share, "over all receivers r", step.cost_factor, phase)
