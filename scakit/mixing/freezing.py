"""Where a map freezes: the peak of its specific heat, as far as the samples can tell."""

import dataclasses
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import median_filter

from scakit.auctions.algorithms import Algorithm, AlgorithmLike, find_algorithm
from scakit.auctions.annealing.schedule import COOLING, Schedule
from scakit.errors import InputError, whole_number
from scakit.mixing import single_chains, tempering
from scakit.mixing.tempered import Tempered
from scakit.problem import Scenario
from scakit.problem.display import number

if TYPE_CHECKING:
    import pandas as pd

POINTS = 73  # of the reweighted curves
NOISY = 0.2  # an error above this share of the highest specific heat so far ends the curve
NEAR_PEAK = 0.8  # of the peak's height
PLATEAU = 4.0  # a peak whose temperatures span this ratio is a plateau
SETTLED = 0.005  # the share by which the mean cost has yet to fall where cooling may stop
FEW_ARRIVALS = 3


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class FreezingCurve:
    """What `find_freezing` found. The tables are by temperature, hottest first."""

    table: "pd.DataFrame"  # as from `scan`, with `mean_cost_error` and `specific_heat_error`
    curve: "pd.DataFrame"  # the mean cost, the specific heat and their errors, at many more temperatures
    point: float  # the table's temperature that is nearest to the middle of the peak
    peak: tuple[float, float]  # the lowest and the highest temperature with 80% of the peak's height
    doubt: str  # why `point` is only a rough guide, or ""
    unit: str

    @property
    def t_cut(self) -> float:
        """The table's temperature at which the cost has stopped falling, down to a fiftieth of `point`."""
        costs = self.table["mean_cost"].loc[: self.point / COOLING]
        settled = (costs - costs.min() <= SETTLED * abs(costs.min())) & (costs.index <= self.peak[0] / 2)
        return float(costs.index[settled].max() if settled.any() else costs.index.min())

    def schedule(self, steps: int) -> Schedule:
        """Cool from the freezing point to `t_cut` in so many steps."""
        return cooling(self.point, self.t_cut, steps)

    def __str__(self) -> str:
        return self.doubt or f"The map freezes near T = {number(self.point, self.unit)}."

    def __repr__(self) -> str:
        return f"<FreezingCurve: {self}>"


def cooling(first: float, last: float, steps: int) -> Schedule:
    """The geometric schedule with these two ends."""
    steps = whole_number("steps", steps, 2)
    return Schedule(first, None, (first / last) ** (1 / (steps - 1)), steps)


def find_freezing(
    scenario: Scenario,
    algorithm: AlgorithmLike = "sw2",
    temperatures: ArrayLike | None = None,
    steps: int | None = None,
    *,
    seed: int = 0,
    **options: Any,
) -> FreezingCurve:
    """The mean cost and the specific heat against the temperature, with errors, and where the latter peaks.

    They come from `temper`, and the shares accepted from a short `scan`. The specific heat is NaN from where
    its error swamps it down to the cold end. What `temper` cannot run gets a `scan` alone, and a `doubt`.

    Parameters
    ----------
    temperatures
        The rows of the table. By default as for `scan`.
    steps
        At each of those temperatures. By default they share the default steps of `temper`.
    **options
        As for `solve`.

    Examples
    --------
    >>> import scakit as sk
    >>> found = find_freezing(sk.example("teaching"), "gibbs", steps=20_000)
    >>> 600 < found.point < 1_500, found.schedule(4_000).num_steps
    (True, 4000)
    """
    entry = find_algorithm(algorithm)
    stages = single_chains.stages(scenario, entry, temperatures)
    if len(stages) < 2:
        raise InputError("A schedule needs at least two temperatures to move between.")
    if steps is None:
        steps = max(tempering.STEPS[entry.samples or "allocations"] // len(stages), 4)
    steps = whole_number("steps", steps, 4, single_chains.MAX_STEPS)
    if obstacle := _why_not_tempered(scenario, entry, options):
        table = single_chains.scan(scenario, entry, stages, steps, seed=seed, **options)
        table = table.assign(mean_cost_error=np.nan, specific_heat_error=np.nan)
        point = float(table["specific_heat"].idxmax())
        doubt = f"{obstacle}, so these curves come from one chain, have no errors, and may show a false peak."
        return FreezingCurve(table, table, point, (point, point), doubt, scenario.cost_unit)

    ends = {"coldest": stages[-1], "hottest": stages[0]}
    found = tempering.temper(
        scenario, entry, steps=max(steps * len(stages), 1_000), seed=seed, **ends, **options
    )
    curve = _curve(found, np.union1d(stages, np.geomspace(stages[-1], stages[0], POINTS)[1:-1])[::-1])
    table = single_chains.scan(scenario, entry, stages, max(steps // 8, 4), seed=seed, **options)
    table = table.assign(**curve.loc[stages])

    low, high = _peak(curve)
    point = float(stages[abs(np.log(stages / np.sqrt(low * high))).argmin()])
    doubt = _doubt(found, curve, low, high)
    if options.get("as_printed") or not options.get("cut_ratio", True):
        doubt = f"{doubt} {found.doubt}".strip()
    return FreezingCurve(table, curve, point, (low, high), doubt, scenario.cost_unit)


def _why_not_tempered(scenario: Scenario, entry: Algorithm, options: dict[str, Any]) -> str:
    if not entry.samples:
        return f"{entry.label} samples no known law"
    if options.get("greedy"):
        return "A greedy run samples no known law"
    if scenario.num_tasks > tempering.MAX_TASKS:
        return f"Tempering takes at most {tempering.MAX_TASKS:,} tasks"
    return ""


def _curve(found: Tempered, temperatures: np.ndarray) -> "pd.DataFrame":
    """From the hot end down. Chains that froze in different valleys give spikes, with large errors."""
    import pandas as pd

    (cost, cost_error), (heat, heat_error) = found.mean_cost(temperatures), found.specific_heat(temperatures)
    slight = 0.1 + 0.03 * found.scenario.num_tasks  # against a peak, which reaches about one for each task
    highest = np.maximum.accumulate(_smoothed(heat))
    unknown = np.logical_or.accumulate(_smoothed(heat_error) > np.maximum(NOISY * highest, slight))
    unknown[0] = False
    columns = {
        "mean_cost": cost,
        "mean_cost_error": cost_error,
        "specific_heat": np.where(unknown, np.nan, heat),
        "specific_heat_error": np.where(unknown, np.nan, heat_error),
    }
    return pd.DataFrame(columns, pd.Index(temperatures, name="temperature"))


def _peak(curve: "pd.DataFrame") -> tuple[float, float]:
    known = curve.dropna()
    at_least = _smoothed(known["specific_heat"] - known["specific_heat_error"])
    high = known.index[at_least >= at_least.max() - (1 - NEAR_PEAK) * abs(at_least.max())]
    return float(high.min()), float(high.max())


def _smoothed(values: ArrayLike) -> np.ndarray:
    """A running median, so that one noisy point decides nothing."""
    return median_filter(np.asarray(values), size=5, mode="mirror")


def _doubt(found: Tempered, curve: "pd.DataFrame", low: float, high: float) -> str:
    def shown(temperature: float) -> str:
        return number(float(f"{temperature:.2g}"), found.best.cost_unit)

    known = curve["specific_heat"].dropna()
    if low == known.index.min() and len(known) < len(curve):
        return (
            f"There are too few samples to find the freezing point: below T = {shown(low)} the specific heat "
            "is lost in noise before it falls. Take more steps."
        )
    if known.max() < 1e-6:
        return "The cost does not vary at these temperatures, so they show no freezing point."
    if low == found.coldest or high == found.hottest:
        end = "coldest" if low == found.coldest else "hottest"
        return f"The specific heat is still high at the {end} temperature, so its peak may lie beyond."
    span, flat = f"from T = {shown(low)} to {shown(high)}", high / low >= PLATEAU
    shape = (
        f"There is no sharp freezing point, only a plateau {span}."
        if flat
        else f"The specific heat peaks somewhere {span}."
    )
    if np.interp(np.sqrt(low * high), found.temperatures, found.arrivals) < FEW_ARRIVALS:
        return f"{shape} The chains had too few steps to mix there, so the errors may be too small."
    return shape if flat else ""
