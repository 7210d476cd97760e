"""Tiny scenarios that reveal the usual errors of a move, and what any one scenario would hide."""

from scakit.problem import Scenario


def tiny_scenarios() -> list[Scenario]:
    """In metres, like the bundled ones. Distances differ widely, as errors cancel where all is alike."""
    tasks = [[500, 700], [2100, 2300], [5900, 1200], [2900, 1600]]
    robots = [[200, 300], [2400, 2900], [6300, 500]]
    return [
        Scenario(tasks, robots[:2], unit="m", name="4 tasks, 2 robots, min-sum"),
        Scenario(
            tasks[:3],
            robots,
            speeds=[1, 2.5, 1.6],
            objective="minmax",
            unit="m",
            name="3 tasks, 3 robots of unequal speeds, min-max",
        ),
        Scenario(
            tasks,
            robots,
            speeds=[2, 1, 1.3],
            closed=True,
            unit="m",
            name="4 tasks, 3 robots of unequal speeds, min-sum, closed routes",
        ),
    ]


def blind_spots(scenario: Scenario) -> list[str]:
    """The parts of a move that could be wrong although it passes on this scenario."""
    spots = []
    if scenario.num_tasks < 3:
        spots.append("the choice of tasks (it has fewer than 3)")
    if scenario.num_robots < 3:
        spots.append("the choice of a receiver (that takes 3 robots)")
    if (scenario.speeds == scenario.speeds[0]).all():
        spots.append("the use of speeds (they are all equal)")
    if scenario.matrix is None and (scenario.robots == scenario.robots[0]).all():
        spots.append("the use of the robots' starts (they are all the same)")
    spots.append(f"anything special to {'min-sum' if scenario.objective == 'minmax' else 'min-max'}")
    return spots
