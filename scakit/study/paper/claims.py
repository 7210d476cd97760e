"""The paper's claims, each with our figure and a verdict, as printed and corrected."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from scakit.auctions.distributed.changing import CHANGE_AFTER, changing_mission
from scakit.auctions.distributed.networks import participation_index
from scakit.problem.fleets import TYPE_SPEEDS, fleet_speeds
from scakit.study.metrics import mean_interval
from scakit.study.paper.evidence import GROWTH, Evidence, by_column
from scakit.study.paper.studies import BOUND, FAST, FASTEST, FORMS, HOT, PAPER, SLOW, TOURNAMENTS
from scakit.study.paper.verdicts import (
    FAILS,
    HOLDS,
    UNDECIDED,
    UNTESTED,
    Finding,
    judged,
    span,
    together,
    within,
)

# The paper's figures, from its Sections 3.1, 3.2 and 4.1.
MCI_RANGES = {
    "SW²SCA": (0.2104, 0.4452),
    "SW¹SCA": (0.2234, 0.4596),
    "OCCSA": (0.2623, 0.4312),
    "GSSCA": (0.0887, 0.2165),
}
CYCLE_RANGES = {"SW²SCA": (11, 826), "SW¹SCA": (12, 827), "OCCSA": (519, 16_792), "GSSCA": (37, 4_561)}
HOURS, HOURS_TASKS = {2: 250, 4: 82}, 260
INDICES = (0.0744, 0.0689)
EFFICIENCIES = {CHANGE_AFTER + 1: (0.76, 0.85), TOURNAMENTS: (0.88, 0.97)}
# What we take "similar" to mean, in points: the gaps between the ends of the paper's own ranges, rounded.
SIMILAR = {"SW¹SCA": 2, "OCCSA": 5}
TIMING_NOISE = 0.1  # of an exponent
STRADDLES = "Undecided: an interval straddles the claim's limit."


class Claim(NamedTuple):
    """`why` gives the facts behind a verdict other than "holds", a line for each reason."""

    section: str
    text: str
    printed: Finding
    corrected: Finding
    why: str


def claims(evidence: Evidence) -> list[Claim]:
    """Every claim, in the paper's order."""
    parts = (_growth, _improvements, _rankings, _cycles, _fleets, _network, _efficiency, _cooling)
    return sorted((claim for part in parts for claim in part(evidence)), key=lambda claim: claim.section)


def _claim(section: str, text: str, find: Callable[[str], Finding], why: str, printed: str = "") -> Claim:
    """`why` explains a failure of either form, unless `printed` explains the printed one's."""
    findings = [find(form) for form in FORMS]
    reasons = [
        reason for reason, f in zip((printed or why, why), findings, strict=True) if f.verdict == FAILS
    ]
    reasons.reverse()
    reasons += [STRADDLES for finding in findings if finding.verdict == UNDECIDED]
    return Claim(section, text, findings[0], findings[1], "\n".join(dict.fromkeys(reasons)))


def _method(name: str, form: str) -> str:
    return name if name == "OCCSA" else f"{name} {form}"


def _drift(evidence: Evidence) -> str:
    """Why most claims fail as printed, shown by the two SW²SCAs that share the paper's temperatures."""
    printed, corrected = (evidence.fig2(method).iloc[:, -1] for method in ("SW²SCA as printed", HOT))
    return (
        "As printed, Eq. 8 never compares a transfer with staying put, so the auctions drift uphill: with "
        f"{printed.name} tasks SW²SCA saves {printed.mean():.1%}, and {corrected.mean():.1%} once only its "
        "rules are corrected."
    )


def _growth(evidence: Evidence) -> Iterator[Claim]:
    allowed = {of: evidence.allowed_exponent(of) for of in GROWTH}

    def find(form: str) -> Finding:
        found = {of: evidence.exponent(form, of) for of in GROWTH}
        verdict = together(within([found[of]], high=allowed[of] + TIMING_NOISE) for of in GROWTH)
        return Finding(verdict, "powers " + ", ".join(span([e.mean], ".2f") for e in found.values()))

    powers = ", ".join(f"{power:.2f}" for power in allowed.values())
    text = f"Time grows with tasks, robots and steps no faster than Proposition 1 (here powers {powers})"
    yield _claim("2.2", text, find, "CPU times also reflect the processor's caches and its other work.")


def _improvements(evidence: Evidence) -> Iterator[Claim]:
    ceilings = by_column(evidence.fig2(BOUND))

    def claim(name: str, low: float, high: float) -> Claim:
        def find(form: str) -> Finding:
            found = judged(evidence.fig2(_method(name, form)), low, high, spec=".1%")
            geometric = span(evidence.geometric(_method(name, form)), ".1%")
            return Finding(found.verdict, f"mean {found.figure}; Eq. 12 gives {geometric}")

        if max(ceiling.high for ceiling in ceilings) < high:
            why = (
                "No plans could reach the top of the claimed range: a lower bound allows "
                f"{span(ceilings, '.1%')}. The paper's greedy auctions, which it does not define, may have "
                "been weaker than ours."
            )
        else:
            why = "Our greedy auctions are reconstructions, so the baseline may differ from the paper's."
        printed = why if name == "OCCSA" else _drift(evidence)
        return _claim(
            "3.1", f"{name}'s MCI is {low:.2%} to {high:.2%} (judged by the mean)", find, why, printed
        )

    yield from (claim(name, *limits) for name, limits in MCI_RANGES.items())


def _rankings(evidence: Evidence) -> Iterator[Claim]:
    def claim(text: str, rival: str, low: float, high: float) -> Claim:
        def leads(form: str) -> pd.DataFrame:
            return 100 * (evidence.fig2(f"SW²SCA {form}") - evidence.fig2(_method(rival, form)))

        def find(form: str) -> Finding:
            if (form, rival) == ("corrected", "SW¹SCA"):
                return Finding(HOLDS, "with equal robots they are one algorithm")
            return judged(leads(form), low, high, spec="+.1f", unit=" points")

        means = leads("corrected").mean()
        outside = ~means.between(low, high, "neither")
        why = f"Corrected, it fails at {outside.sum()} of {len(means)} task counts."
        return _claim("3.1", text, find, why, _drift(evidence))

    for rival, points in SIMILAR.items():
        yield claim(
            f"SW²SCA performs like {rival} (our reading: within {points} points)", rival, -points, points
        )
    yield claim("SW²SCA is superior to GSSCA", "GSSCA", 0, math.inf)


def _cycles(evidence: Evidence) -> Iterator[Claim]:
    def cycles(name: str, form: str) -> pd.DataFrame:
        return evidence.fig2(_method(name, form), "cycles")

    latest = max(cycles(name, "corrected").mean().max() for name in ("SW²SCA", "SW¹SCA"))
    late = f"Corrected, up to {latest:,.0f} of the schedule's {PAPER.num_steps:,} steps pass before the last "
    late += "improvement."

    def claim(name: str, low: int, high: int) -> Claim:
        why, printed = late, _drift(evidence)
        if name == "OCCSA":
            why = printed = "The count depends on the order of contracts and on our cap on their size."
        text = f"{name} takes {low:,} to {high:,} cycles"
        if name != "OCCSA" and high > PAPER.num_steps:
            text += f" (though its schedule has {PAPER.num_steps:,} steps)"
        return _claim(
            "3.1",
            text,
            lambda form: judged(cycles(name, form), low, high, spec=",.0f"),
            why,
            printed,
        )

    def fewer(form: str) -> Finding:
        ours, theirs = cycles("SW²SCA", form), cycles("OCCSA", form)
        verdict = within(theirs - 20 * ours, 0)
        ratios = theirs.mean() / ours.mean()
        return Finding(verdict, f"least with {ratios.fillna(1).idxmin()} tasks: {ratios.min():,.1f} times")

    def between(form: str) -> Finding:
        low, middle, high = (cycles(name, form) for name in ("SW²SCA", "GSSCA", "OCCSA"))
        inside = (low.mean() < middle.mean()) & (middle.mean() < high.mean())
        verdict = within(pd.concat([middle - low, high - middle], axis=1), 0)
        return Finding(verdict, f"at {inside.sum()} of {len(inside)} task counts")

    yield from (claim(name, *limits) for name, limits in CYCLE_RANGES.items())
    contracts = span(by_column(cycles("OCCSA", "")), ",.0f")
    why = f"OCCSA's cycles grow with the tasks, {contracts}, while an SCA's schedule is the same for all."
    yield _claim("3.1", "OCCSA takes at least 20 times SW²SCA's cycles at every task count", fewer, why)
    why = "The SCAs share one schedule, so a last improvement marks when it cooled, not how fast they search."
    yield _claim("3.1", "GSSCA's cycles lie between SW²SCA's and OCCSA's", between, why, _drift(evidence))


def _fleets(evidence: Evidence) -> Iterator[Claim]:
    counts = evidence.runs("fig3")["num_tasks"].unique()

    def hours(form: str) -> Finding:
        if HOURS_TASKS not in counts:
            return Finding(UNTESTED, f"{HOURS_TASKS} is not among the task counts")
        found = {robots: mean_interval(evidence.hours(form, HOURS_TASKS)[robots]) for robots in HOURS}
        verdict = together(within([found[k]], 0.9 * HOURS[k], 1.1 * HOURS[k]) for k in HOURS)
        return Finding(
            verdict, " and ".join(f"{estimate.mean:.2f}" for estimate in found.values()) + " hours"
        )

    def speed_up(form: str) -> Finding:
        times = evidence.hours(form, counts.max())
        gains = times.drop(columns=2).rdiv(times[2], axis=0)
        figure = f"10 robots are {gains[10].mean():.2f} times as fast as 2"
        return Finding(within(gains / (gains.columns / 2), 1), figure)

    worst = HOURS_TASKS * math.hypot(10_000, 10_000) / max(TYPE_SPEEDS) / 3600
    text = f"{HOURS_TASKS} tasks take 2 robots {HOURS[2]} hours and 4 robots {HOURS[4]} (within 10%)"
    why = f"One fast robot that crossed the whole square for every task would need {worst:.0f} hours."
    yield _claim("3.2", text, hours, why)
    faster = fleet_speeds("table3", 10).sum() / fleet_speeds("table3", 2).sum()
    why = f"Table 3 adds slower robots: 5 times as many have {faster:.2f} times the combined speed."
    ours, ssi = (evidence.hours(form, counts.max())[10].mean() for form in ("corrected", "SSI"))
    if ssi < ours:
        why += f" Fast cooling also stops short: ten robots take {ours:.2f} hours, where SSI finds {ssi:.2f}."
    yield _claim("3.2", "Cost falls more than linearly as robots are added", speed_up, why)


def _network(evidence: Evidence) -> Iterator[Claim]:
    run = changing_mission(0, 0, num_tasks=0, tournaments=CHANGE_AFTER + 1)
    ours = [participation_index(network) for network in (run.at(0).network, run.network)]
    verdict = HOLDS if np.allclose(ours, INDICES, rtol=0, atol=5e-5) else FAILS
    finding = Finding(verdict, " to ".join(f"{index:.4f}" for index in ours))
    why = f"No network of 12 gives {INDICES[1]}: that is {INDICES[1] * 12**3:.0f}/12³, "
    why += "and Eq. 14's sum is even."
    yield _claim("4.1", "TPI falls from {} to {}".format(*INDICES), lambda form: finding, why)


def _efficiency(evidence: Evidence) -> Iterator[Claim]:
    curves = {form: evidence.missions(form) for form in FORMS}

    def after(form: str, tournaments: int) -> pd.DataFrame:
        return pd.DataFrame({ratio: curve[tournaments] for ratio, curve in curves[form].items()})

    def improves(form: str) -> Finding:
        costs = pd.concat(evidence.missions(form, "costs").values())
        changes = costs.diff(axis=1).drop(columns=[0, CHANGE_AFTER + 1]).to_numpy()
        gain = within(after(form, TOURNAMENTS) - after(form, CHANGE_AFTER + 1), 0)
        figure = f"{(changes < 0).mean():.0%} lower it, {(changes > 0).mean():.0%} raise it"
        return Finding(FAILS if (changes > 0).any() else gain, figure)

    def drops(form: str) -> Finding:
        change = 100 * (after(form, CHANGE_AFTER + 1) - after(form, CHANGE_AFTER))
        return judged(change, high=0, spec="+.1f", unit=" points")

    def ranges(form: str) -> Finding:
        first, last = (judged(after(form, t), *EFFICIENCIES[t], spec=".0%") for t in EFFICIENCIES)
        return Finding(together([first.verdict, last.verdict]), f"{first.figure}, then {last.figure}")

    def smaller(form: str) -> Finding:
        last = after(form, TOURNAMENTS)
        if last.shape[1] < 2:
            return Finding(UNTESTED, "it takes two values of L")
        lead = mean_interval(100 * (last.iloc[:, 0] - last.iloc[:, -1]))
        return judged([lead], 0, spec="+.1f", unit=" points for the least L")

    def worse(form: str) -> Finding:
        return judged(after(form, TOURNAMENTS), high=1, spec=".0%", unit=" efficient")

    def rises(form: str) -> str:
        costs = pd.DataFrame({ratio: c[TOURNAMENTS] for ratio, c in evidence.missions(form, "costs").items()})
        means = costs.mean(), (costs * after(form, TOURNAMENTS)).mean()
        ours, central = (span([mean.iloc[-1] / mean.iloc[0] - 1], "+.0%") for mean in means)
        changes = f"the central cost by {central} and the distributed one by {ours}"
        return f"{form.capitalize()}, more tasks change {changes}."

    ratio, fair = evidence.equal_effort()
    effort = f"The central run has one tournament's steps. Given those of all {TOURNAMENTS}, it leaves an "
    effort += f"efficiency of {fair:.0%} (corrected, L = {ratio:g})."
    moves = "The new tasks make the central run costlier too."
    yield _claim(
        "4.1", "Tournaments keep lowering the global cost", improves, "They have stopped finding gains."
    )
    yield _claim("4.1", "Efficiency drops when the robot and the tasks arrive", drops, moves)
    text = "Efficiency then rises from {:.0%}–{:.0%} to {:.0%}–{:.0%}"
    text = text.format(*(end for ends in EFFICIENCIES.values() for end in ends))
    yield _claim("4.1", text, ranges, "It depends on how many steps the central run takes.")
    yield _claim(
        "4.1", "Efficiency ends higher when fewer tasks arrive", smaller, *map(rises, reversed(FORMS))
    )
    costlier = _claim("5", "The distributed auction ends costlier than the central one", worse, effort)
    if costlier.corrected.verdict == UNDECIDED:  # unequal effort explains a near tie as well as a failure
        costlier = costlier._replace(why="\n".join(dict.fromkeys([effort, *costlier.why.splitlines()])))
    yield costlier


def _cooling(evidence: Evidence) -> Iterator[Claim]:
    def lead(form: str) -> pd.DataFrame:
        return 100 * (evidence.cooling(form, False) - evidence.cooling(form, True))

    def slower(form: str) -> Finding:
        saved = evidence.cooling(form, False)
        gain = mean_interval(100 * (saved[SLOW] - saved[FAST]))
        return judged([gain], 0, spec="+.2f", unit=f" points from β = {FAST} to {SLOW}")

    def slow(form: str) -> Finding:
        return judged([mean_interval(lead(form)[SLOW])], 0, spec="+.2f", unit=" points")

    def fast(form: str) -> Finding:
        return judged(-lead(form)[[FAST, FASTEST]], 0, spec="+.1f", unit=" points")

    def sooner(form: str) -> Finding:
        greedy, other = (evidence.cooling(form, g, "cycles")[[FAST, FASTEST]] for g in (True, False))
        return judged(greedy - other, high=0, spec="+,.0f", unit=" cycles")

    rates = [
        evidence.cooling("corrected", greedy, "acceptance_rate")[SLOW].mean() for greedy in (False, True)
    ]
    uphill = "Non-greedy accepts {:.1%} of its steps and greedy {:.1%}; the uphill ones do not repay.".format(
        *rates
    )
    yield _claim(
        "3.1",
        "Slower annealing raises SW²SCA's MCI",
        slower,
        "The extra steps find nothing.",
        _drift(evidence),
    )
    yield _claim("5.1", f"Non-greedy beats greedy at β = {SLOW}", slow, uphill, _drift(evidence))
    why = "Uphill moves repay even in runs this short."
    yield _claim("5.1", f"Greedy beats non-greedy at β = {FAST} and {FASTEST}", fast, why)
    why = "Both take the same steps, and greedy goes on improving at least as long."
    yield _claim("5.1", "Greedy is then also faster", sooner, why)
