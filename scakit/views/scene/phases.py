"""A step unfolds in phases. This is what the map shows in each."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from scakit.auctions import Step
from scakit.errors import one_of
from scakit.problem import Scenario
from scakit.problem.display import number
from scakit.views.scene.maps import Scene
from scakit.views.style import shorten

SCA_PHASES = ("pair", "edges", "components", "cut", "bids", "verdict")
REAUCTION_PHASES = ("routes", "runs", "auction", "bids", "verdict")

# As printed the graph is complete, and all of it would be a blot. The likeliest edges stand for the rest.
MAX_OFF_EDGES = 900
MAX_CUT_EDGES = 30
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def phases_of(step: Step) -> tuple[str, ...]:
    return REAUCTION_PHASES if step.kind == "reauction" else SCA_PHASES


def phase_number(phases: Sequence[str], name: str) -> int:
    return phases.index(one_of("phase", name, phases))


def undecided(step: Step) -> bool:
    """Whether the step is a proposal made by hand, for which no dice have been rolled."""
    return step.draw >= 1


def changes(step: Step) -> list[Scene]:
    """For each phase, how its scene differs from the one before. `scene_at` adds them up."""
    first = {"routes": step.before.routes, "focus": step.pair or None}
    chosen = [move.tasks for move in step.moves]
    rerouted = [(robot, step.proposed.routes[robot]) for robot in step.pair]
    starts = [step.before.scenario.num_tasks + robot for robot in step.pair]
    theirs = [*starts, *(task for robot in step.pair for task in step.before.routes[robot])]
    bids = {
        **dict.fromkeys(("graph", "off", "groups", "leaves", "joins")),
        **{"rerouted": rerouted, "old": True, "tags": _bid_tags(step), "view": theirs},
    }
    verdict = {**dict.fromkeys(("focus", "old", "tags", "view")), "stamp": _stamp(step)}
    if not step.accepted:
        verdict["rerouted"] = None
    if step.kind == "reauction":
        return [first, *_ruin(step, rerouted), bids, verdict]
    off = ~step.on
    likeliest = np.argsort(-step.probabilities[off], kind="stable")[:MAX_OFF_EDGES]
    edges = {"graph": True, "links": step.edges[step.on], "off": step.edges[off][likeliest]}
    leaves, joins = (
        cut_marks(step.cut, step.cut_probabilities),
        cut_marks(step.joined, step.joined_probabilities),
    )
    cut = {
        "chosen": chosen,
        "leaves": leaves,
        "joins": joins,
        "tags": _receiver_tags(step),
        "view": sorted({*step.moved, *(task for edge in leaves + joins for task in edge[:2])}),
    }
    return [first, {**edges, "view": theirs}, {"groups": step.components}, cut, bids, verdict]


def scene_at(differences: Sequence[Scene], phase: int) -> Scene:
    return {key: value for scene in differences[: phase + 1] for key, value in scene.items()}


def cut_marks(edges: np.ndarray, probabilities: np.ndarray) -> list[list]:
    """The edges of a cut, each with its chance of being off."""
    kept = np.argsort(-probabilities, kind="stable")[:MAX_CUT_EDGES]
    return [[*edges[e].tolist(), f"{1 - probabilities[e]:.2f}"] for e in kept]


def robot_name(scenario: Scenario, robot: int) -> str:
    return shorten(scenario.robot_labels[robot], 20)


def short(value: float) -> str:
    """A factor or a chance, to three digits."""
    if value == np.inf:
        return "over 10³⁰⁰"
    if value == 0 or 1e-3 <= value < 1e5:
        return number(float(f"{value:.3g}"))
    digits, power = f"{value:.1e}".split("e")
    return f"{digits}·10{str(int(power)).translate(_RAISED)}"


def amount(value: float, unit: str = "") -> str:
    """A cost or a temperature, to four digits or the nearest whole number."""
    rounded = round(value) if 1e3 <= abs(value) < 1e12 else float(f"{value:.4g}")
    return number(rounded, unit).replace("-", "−")


def signed(value: float, unit: str = "") -> str:
    return ("+" if value > 0 else "") + amount(value, unit)


def difference(after: float, before: float) -> float:
    """A change in cost. The same route, added up in another order, differs by rounding alone."""
    return after - before if abs(after - before) > 1e-12 * abs(before) else 0.0


def cost_change(step: Step) -> float:
    return difference(step.proposed.cost, step.before.cost)


def bid_changes(step: Step) -> dict[int, float]:
    """By how much the proposal changes the cost of each robot that takes part."""
    return {
        robot: difference(step.proposed.robot_costs[robot], step.before.robot_costs[robot])
        for robot in step.pair
    }


def _ruin(step: Step, rerouted: list) -> list[Scene]:
    """The two middle phases of `reauction`: runs are cut out of their routes, and their tasks sold."""
    freed = {task for run in step.components for task in run}
    runs = {
        "rerouted": [(r, [task for task in step.before.routes[r] if task not in freed]) for r in step.pair],
        "old": True,
        "chosen": step.components,
        "links": [link for run in step.components for link in pairwise(run)],
        "view": sorted(freed),
    }
    return [runs, {"rerouted": rerouted, "old": None, "tags": _receiver_tags(step)}]


def _receiver_tags(step: Step) -> list[tuple[int, int, str]]:
    scenario = step.before.scenario
    firsts = {move.receiver: move.tasks[0] for move in step.moves if move.giver != move.receiver}
    return [(task, robot, f"to {robot_name(scenario, robot)}") for robot, task in firsts.items()]


def _bid_tags(step: Step) -> list[tuple[int, int, str]]:
    first_start = step.before.scenario.num_tasks
    return [
        (first_start + robot, robot, signed(change)) for robot, change in bid_changes(step).items() if change
    ]


def _stamp(step: Step) -> dict[str, str] | None:
    if undecided(step):
        return None
    if step.kind == "stay":
        return {"text": "No move", "kind": ""}
    if not step.accepted:
        return {"text": "✕ Rejected", "kind": "rejected"}
    return {"text": "✓ Accepted, uphill" if cost_change(step) > 0 else "✓ Accepted", "kind": "accepted"}
