"""From a plan to each robot's commands. A mission does what the plan says, or it is refused."""

import math
from typing import NamedTuple

import numpy as np

from scakit.errors import InputError, brief
from scakit.files.formats.itinerary import Itinerary, Visit
from scakit.files.formats.mavlink import geofence
from scakit.files.formats.mavlink.altitudes import Altitude, altitudes
from scakit.files.formats.mavlink.items import CHANGE_SPEED, NO_FRAME, RETURN_TO_LAUNCH, WAYPOINT, Item
from scakit.problem import Plan, Scenario
from scakit.problem.distances import EARTH_RADIUS, embed
from scakit.problem.units import SECONDS, factor

MAX_ITEMS = 65_534  # MAVLink counts them in 16 bits, and home is one
# A leg may differ by this share from its planned length, as projections and rounded lengths make it do.
LENGTH_TOLERANCE = 0.005
NEAR_ENOUGH = 30.0  # metres from a street to a house
_GROUND_SPEED, _SAME_THROTTLE = 1, -1
_GIVE_SPEEDS = "Give speeds with a unit, such as --speeds '5 m/s' (speed_unit= in a Scenario)."


class Mission(NamedTuple):
    home: list[float]  # latitude, longitude, and elevation or else 0
    speed: float | None  # in m/s, if the robot's is known
    items: list[Item]


def missions(plan: Plan, altitude: float | None) -> tuple[list[Mission], list[str]]:
    """A mission for each robot, even an idle one, and what its operator should know."""
    itinerary, scenario = Itinerary(plan, in_degrees=True), plan.scenario
    has_holds = "service_times" in scenario.rules or _robots_wait_for_others(plan)
    if has_holds and plan.cost_unit not in SECONDS:
        raise InputError(f"Work and waiting cannot be timed, since the costs are not times. {_GIVE_SPEEDS}")
    heights, remarks = altitudes(itinerary, altitude)
    found = []
    for robot, start in enumerate(itinerary.starts):
        top_speed = _metres_per_second(scenario, robot)
        speeds, delay = _leg_speeds(itinerary, robot, top_speed)
        if delay:
            remarks.append(_lateness(itinerary, robot, delay))
        items = _items(itinerary, robot, heights, speeds)
        if len(items) > MAX_ITEMS:
            name = brief(itinerary.robots[robot])
            raise InputError(f"{name} needs {len(items):,} commands, but a mission holds {MAX_ITEMS:,}.")
        lon, lat = itinerary.path(robot)[0]
        elevation = start.height if start.reference == "sea" else None
        found.append(Mission([lat, lon, elevation or 0.0], top_speed, items))
    return found, remarks + _timing_remarks(plan) + _terrain_remarks(itinerary) + _fence_remarks(itinerary)


def _metres_per_second(scenario: Scenario, robot: int) -> float | None:
    scale = factor(scenario.speed_unit, "m/s")
    return None if scale is None else scale * float(scenario.speeds[robot])


def _leg_speeds(
    itinerary: Itinerary, robot: int, top_speed: float | None
) -> tuple[list[float | None], float]:
    """The speed at which each leg takes the planned time, and the seconds lost where that is too fast.

    It is the robot's own speed, unless a matrix or a street's stated length differs from the line flown.
    """
    route, seconds = itinerary.routes[robot], SECONDS.get(itinerary.scenario.cost_unit)
    if seconds is None:
        return [top_speed] * len(route), 0.0
    speeds: list[float | None] = []
    departure = delay = 0.0
    for visit in route:
        metres, planned = _length(visit.leg), (visit.times["arrival_time"] - departure) * seconds
        departure = visit.times["finish_time"]
        needed = metres / planned if metres and planned > 0 else None
        if top_speed is None or (needed and needed < top_speed * (1 - LENGTH_TOLERANCE)):
            speeds.append(needed)
        else:
            speeds.append(top_speed)
            delay += max(metres * (1 - LENGTH_TOLERANCE) / top_speed - planned, 0.0)
    return speeds, delay if delay >= 1 else 0.0


def _length(corners: list[list[float]]) -> float:
    """Metres along great circles."""
    chords = np.linalg.norm(np.diff(embed(np.array(corners), "great_circle"), axis=0), axis=1)
    return float(2 * EARTH_RADIUS * np.arcsin(np.minimum(chords / 2, 1)).sum())


def _lateness(itinerary: Itinerary, robot: int, delay: float) -> str:
    """The remark on a robot that cannot keep its timetable. If a rule depends on that, it is a refusal."""
    name = brief(itinerary.robots[robot])
    remark = f"{name} would be {delay:,.0f} s late, since its way is longer than the plan's distances say"
    assert itinerary.plan is not None
    scenario, cost = itinerary.scenario, itinerary.plan.timetable(robot).cost
    if _robots_wait_for_others(itinerary.plan):
        raise InputError(f"{remark}. That could break the order of tasks (before). Correct the distances.")
    if cost + delay / SECONDS[scenario.cost_unit] > scenario.cost_limits[robot]:
        raise InputError(f"{remark}. That is past its max_cost. Correct the distances.")
    return f"{remark}."


def _items(
    itinerary: Itinerary, robot: int, heights: list[Altitude], speeds: list[float | None]
) -> list[Item]:
    scenario, route = itinerary.scenario, itinerary.routes[robot]
    items: list[Item] = []
    set_speed = math.inf
    for number, (visit, speed) in enumerate(zip(route, speeds, strict=True)):
        if speed is not None and not math.isclose(speed, set_speed):
            items.append(Item(NO_FRAME, CHANGE_SPEED, [_GROUND_SPEED, speed, _SAME_THROTTLE, 0, 0, 0, 0]))
            set_speed = speed
        # The way to the robot's end keeps the last task's height.
        height = heights[visit.point if visit.place.kind == "task" else route[number - 1].point]
        first, *corners, last = visit.leg
        if number == 0 and first != itinerary.starts[robot].position:
            corners.insert(0, first)  # a vehicle that stands beside the road joins it where the plan does
        items += [_waypoint(corner, height, 0.0) for corner in corners]
        is_home = visit.place.kind == "robot"
        # A return to launch goes in a straight line, and to a rally point if one is nearer.
        if not is_home or scenario.terrains[robot] is not None or scenario.rally_points:
            items.append(_waypoint(last, height, _hold(visit, scenario)))
        if is_home:
            items.append(Item(NO_FRAME, RETURN_TO_LAUNCH, [0] * 7))
    return items


def _hold(visit: Visit, scenario: Scenario) -> float:
    """Seconds of waiting and then work."""
    stay = visit.times["finish_time"] - visit.times["arrival_time"]
    return round(stay * SECONDS.get(scenario.cost_unit, 0.0), 6)


def _waypoint(position: list[float], height: Altitude, hold: float) -> Item:
    lon, lat = position
    yaw = None  # the vehicle's choice; 0 would be north
    return Item(height.frame, WAYPOINT, [hold, 0, 0, yaw, lat, lon, height.metres])


def _robots_wait_for_others(plan: Plan) -> bool:
    return any(plan.owners[first] != plan.owners[then] for first, then in plan.scenario.before)


def _timing_remarks(plan: Plan) -> list[str]:
    remarks = []
    if not plan.cost_unit and not plan.scenario.speed_unit and (plan.scenario.speeds != 1).any():
        remarks.append(f"The speeds have no unit, so the mission sets no speed. {_GIVE_SPEEDS}")
    if _robots_wait_for_others(plan):
        remarks.append(
            "The order of tasks between robots (before) is kept only by timing from a common start. "
            "Start all missions at once, and allow for take-off and wind. ArduPlane ignores hold times."
        )
    if plan.scenario.matrix is not None:
        remarks.append("The plan's distances come from a matrix, but the mission goes in straight lines.")
    return remarks


def _terrain_remarks(itinerary: Itinerary) -> list[str]:
    """The plan prices no way off the terrain, so a mission stops on it, which may be far from the place."""
    if itinerary.scenario.terrain is None:
        return []
    visits = [visit for route in itinerary.routes for visit in route]
    gaps = [(_length([visit.leg[-1], visit.place.position]), visit.place.name) for visit in visits]
    metres, name = max(gaps, default=(0.0, ""))
    if metres <= NEAR_ENOUGH:
        return []
    return [f"The mission stays on the terrain, so it stops as far as {metres:,.0f} m from {brief(name)}."]


def _fence_remarks(itinerary: Itinerary) -> list[str]:
    """For each robot, the first leg that breaks the fence."""
    if (fence := itinerary.scenario.fence) is None:
        return []
    remarks = []
    for robot in itinerary.busy:
        route = itinerary.routes[robot]
        leg_of_piece = np.repeat(np.arange(len(route)), [len(visit.leg) - 1 for visit in route])
        broken = np.unique(leg_of_piece[geofence.breaches(fence, np.array(itinerary.path(robot)))])
        if len(broken):
            origin = brief(route[broken[0] - 1].place.name) if broken[0] else "its start"
            place = route[broken[0]].place
            goal = "its start" if place.kind == "robot" else brief(place.name)
            more = f", and on {len(broken) - 1:,} more of its legs" if len(broken) > 1 else ""
            remarks.append(
                f"{brief(itinerary.robots[robot])} breaks the fence from {origin} to {goal}{more}."
            )
    return remarks
