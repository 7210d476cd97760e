"""What a run's loop must know of the scenario and the options, and what changes when the run cools."""

from typing import NamedTuple

import numpy as np

from scakit.auctions.sca.graph import EdgeProbability
from scakit.auctions.swr.coarse.blocks import Blocks
from scakit.auctions.swr.cooling import COLD, Cooling, detour_speed
from scakit.auctions.swr.energy import FINISHING, PLAIN
from scakit.compiled import inlined
from scakit.problem import Scenario
from scakit.problem.neighbours import spacing

LEAST_POWER, MOST_POWER = 3, 60
COARSE_LEAST_POWER = 8  # higher, since who gets which village is settled while the run is still hot
COARSE_POWER = 2.0  # and at each temperature the power is so many times the usual one
MELTS_ABOVE = 2.0  # in spacings: the detour at which fine steps would scramble the inside of a village
LEAST_SCALE_A_DETOUR = 2.0  # and the scale, in detours, below which a toss would let coarse steps do so


class Settings(NamedTuple):
    greedy: bool
    use_ratio: bool
    one_way: bool  # a leg's length depends on its direction
    alike: bool  # a stretch is only its length, and that and its chance are the same for every robot
    waits: bool  # some tasks must be done before others
    total_speed: float
    power_scale: float = 0.0  # the soft maximum's power times the temperature; 0 to anneal the cost itself
    least_power: int = LEAST_POWER
    finish_below: float = 0.0  # the temperature below which the longest route is held, and the total annealed


def settings_for(
    scenario: Scenario, greedy: bool, use_ratio: bool, edge_probability: EdgeProbability | None
) -> Settings:
    """For a run at a constant temperature."""
    personal = scenario.layers.any() or scenario.rules & {"allowed", "service_times", "terrain"}
    return Settings(
        greedy=greedy,
        use_ratio=use_ratio,
        one_way=_is_one_way(scenario),
        alike=not personal and edge_probability is None,
        waits=bool(scenario.before),
        total_speed=float(scenario.speeds.sum()),
    )


def while_cooling(
    scenario: Scenario, settings: Settings, blocks: Blocks, cooling: Cooling, soft_maximum: bool, fitted: bool
) -> tuple[Settings, Blocks]:
    """A run that cools wants a good plan and not a sample, so its energy and its blocks follow T."""
    speed = detour_speed(scenario)
    unit = spacing(scenario) / speed
    if soft_maximum and scenario.objective == "minmax":
        settings = settings._replace(
            power_scale=MOST_POWER * COLD * unit * (COARSE_POWER if cooling.coarse else 1),
            least_power=COARSE_LEAST_POWER if cooling.coarse else LEAST_POWER,
            finish_below=cooling.finish_below() if fitted else 0.0,
        )
    if cooling.coarse:
        blocks = blocks._replace(
            all_coarse_above=MELTS_ABOVE * unit, least_scale_a_degree=LEAST_SCALE_A_DETOUR * speed
        )
    return settings, blocks


@inlined
def power_at(settings: Settings, temperature: float) -> int:
    """The power of the soft maximum, or PLAIN or FINISHING."""
    if not settings.power_scale:
        return PLAIN
    if temperature < settings.finish_below:
        return FINISHING
    return int(min(MOST_POWER, max(settings.least_power, settings.power_scale / temperature)))


def _is_one_way(scenario: Scenario) -> bool:
    """Whether some leg between tasks differs from its reverse by more than the rounding of a path's sum."""
    n, robots = scenario.num_tasks, np.unique(scenario.layers, return_index=True)[1].tolist()
    tables = (scenario.table(robot)[:n, :n] for robot in robots if scenario.tabulated)
    return any((table > table.T * (1 + 1e-14)).any() for table in tables)
