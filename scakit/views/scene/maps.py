"""What a map shows, as plain data that the live map and the stills both draw.

A *basemap* holds what a scenario fixes: points, names, terrain, each robot's look. A *scene* holds what
happens on it. Its points are the tasks, the starts (robot r's is num_tasks + r) and then the ends. Every key
of a scene is optional:

routes      for each robot its tasks in order; a task in no route is grey
rerouted    [robot, route] pairs that replace those; with `old`, the replaced ones stay as dotted lines
underway    robots that have not yet gone on to their end
focus       the robots that stand out; the rest fade
graph       True draws the edges below in place of the routes, and "over" on top of pale ones
links, off, between   [point, point] edges that are on, off, and between two robots' clusters
groups, chosen        lists of tasks, drawn as one body along their `links`; the chosen have a rim
bodies      lists of tasks in route order, each drawn as one solid shape in place of its tasks
leaves, joins         [point, point, label] edges of the two cuts
arrows      [point, point, label]
tags        [point, robot, text] call-outs
letters     [point, text] for the points that a sentence or a formula calls by a letter; they replace names
stamp       {"text": ..., "kind": "accepted" | "rejected" | ""} in a corner
view        points to zoom in on
handles     [task, task, tip] edges that can be pointed at and picked
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from scakit.errors import InputError, brief
from scakit.problem import Plan, Scenario
from scakit.problem.display import counted, number
from scakit.views import style
from scakit.views.scene import fleet_rules
from scakit.views.scene.projection import Projection

Scene = dict[str, Any]

MAX_LIVE_TASKS = 2_000
MAX_LIVE_ROBOTS = 100
LABEL_UP_TO = 30  # tasks; more names than this hide the map
MATRIX_NOTE = "Costs come from a matrix; the map is only a guide"


def check_live(scenario: Scenario) -> Scenario:
    """Return `scenario` if a live map can show it."""
    if not isinstance(scenario, Scenario):
        raise InputError(
            f"A view needs a Scenario, such as scakit.example('teaching'), not {brief(scenario)}."
        )
    for count, most, what in (
        (scenario.num_tasks, MAX_LIVE_TASKS, "tasks"),
        (scenario.num_robots, MAX_LIVE_ROBOTS, "robots"),
    ):
        if count > most:
            raise InputError(
                f"A live map shows at most {most:,} {what}, and this scenario has {count:,}. "
                "plot_plan draws any size."
            )
    return scenario


def basemap(scenario: Scenario, projection: Projection | None = None) -> dict[str, Any]:
    """A scenario for the live map."""
    check_live(scenario)
    projection = projection or Projection(scenario)
    offsets = projection.badge_offsets().tolist()
    names = [style.shorten(label) for label in scenario.robot_labels]
    robots = [
        {
            "colour": style.colour(robot),
            "marker": style.marker(robot),
            "hollow": style.hollow(robot),
            "offset": offsets[robot],
            "end": end_point(scenario, robot),
            "name": name,
            "key": robot_key(scenario, robot),
            "tip": f"{name}, {_abilities(scenario, robot)}",
        }
        for robot, name in enumerate(names)
    ]
    return {
        "points": projection.points.tolist(),
        "bounds": projection.bounds(),
        "tasks": scenario.num_tasks,
        "yDown": projection.y_down,
        "ground": [fleet_rules.live_ground(ground, projection) for ground in fleet_rules.distinct(scenario)],
        "before": fleet_rules.precedences(scenario),
        "restricted": list(fleet_rules.restricted(scenario).items()),
        "ends": fleet_rules.ends(scenario),
        "robots": robots,
        "tips": fleet_rules.task_tips(scenario),
        "labels": short_names(scenario) if scenario.num_tasks <= LABEL_UP_TO else [],
        "scale": projection.scale,
        "unit": style.shorten(projection.unit, 12),
        "movable": scenario.matrix is None,
        "note": "" if scenario.matrix is None else MATRIX_NOTE,
    }


def _abilities(scenario: Scenario, robot: int) -> str:
    cost, tasks = scenario.cost_limits[robot], scenario.max_tasks and scenario.max_tasks[robot]
    text = f"speed {number(scenario.speeds[robot], scenario.speed_unit)}"
    text += f", done within {number(cost, scenario.cost_unit)}" if np.isfinite(cost) else ""
    return f"{text}, at most {counted(tasks, 'task')}" if isinstance(tasks, int) else text


def end_point(scenario: Scenario, robot: int) -> int | None:
    """The point at which a robot's route ends: its own end, its start if routes are closed, or else None."""
    return None if scenario.end_points[robot] < 0 else int(scenario.end_points[robot])


def paths(projection: Projection, changes: Sequence[Scene]) -> dict[str, list]:
    """For the live map: the way over the terrain of each route in these scenes, by "robot task,task,..."."""
    if projection.scenario.terrain is None:
        return {}
    left, _, right, _ = projection.bounds()
    found, digits = {}, 5 - int(np.log10(right - left))
    for scene in changes:
        for robot, route in [*enumerate(scene.get("routes") or ()), *(scene.get("rerouted") or ())]:
            if projection.scenario.terrains[robot]:
                line = projection.path(robot, tuple(route), robot not in scene.get("underway", ()))
                found[f"{robot} {','.join(map(str, route))}"] = line.round(digits).tolist()
    return found


def robot_key(scenario: Scenario, robot: int) -> str:
    """A robot in the key below a map: the number on its badge, and its name if it has one."""
    return f"{robot} {style.shorten(scenario.robot_names[robot], 14)}" if scenario.robot_names else str(robot)


def short_names(scenario: Scenario) -> list[str]:
    """What to write beside each task: its name, or else its number."""
    return [style.shorten(str(name), 18) for name in scenario.task_names or range(scenario.num_tasks)]


def plan_scene(plan: Plan) -> Scene:
    return {"routes": plan.routes}


def scene_at(changes: Sequence[Scene], phase: int) -> Scene:
    """The scene of a phase, from the changes that each phase makes."""
    return {key: value for scene in changes[: phase + 1] for key, value in scene.items()}
