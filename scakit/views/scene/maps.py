"""What a map shows, as plain data that the live map and the stills both draw.

A *basemap* holds what a scenario fixes: points, names, each robot's look. A *scene* holds what happens on it.
Every key of a scene is optional:

routes      for each robot its tasks in order; a task in no route is grey
rerouted    [robot, route] pairs that replace those; with `old`, the replaced ones stay as dotted lines
underway    robots whose closed routes have not yet come home
focus       the robots that stand out; the rest fade
graph       draw the edges below in place of the routes
links, off, between   [task, task] edges that are on, off, and between two robots' clusters
groups, chosen        lists of tasks, drawn as one body along their `links`; the chosen have a rim
leaves, joins         [task, task, label] edges of the two cuts
tags        [point, robot, text] call-outs; robot r starts at point num_tasks + r
stamp       {"text": ..., "kind": "accepted" | "rejected" | ""} in a corner
view        points to zoom in on
handles     [task, task, tip] edges that can be pointed at and picked
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from scakit.errors import InputError, brief
from scakit.problem import Plan, Scenario
from scakit.problem.display import number
from scakit.views import style
from scakit.views.scene.projection import Projection, fan_out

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
    """A scenario for the live map. An earlier `projection` keeps the frame still while points are moved."""
    check_live(scenario)
    projection = projection or Projection(scenario)
    points = projection.forward(np.concatenate([scenario.tasks, scenario.robots]))
    offsets = fan_out(points, scenario.num_tasks).tolist()
    names = [style.shorten(label) for label in scenario.robot_labels]
    robots = [
        {
            "colour": style.colour(robot),
            "marker": style.marker(robot),
            "hollow": style.hollow(robot),
            "offset": offsets[robot],
            "name": name,
            "key": robot_key(scenario, robot),
            "tip": f"{name}, speed {number(scenario.speeds[robot], scenario.speed_unit)}",
        }
        for robot, name in enumerate(names)
    ]
    return {
        "points": points.tolist(),
        "bounds": projection.bounds(),
        "tasks": scenario.num_tasks,
        "closed": scenario.closed,
        "robots": robots,
        "tips": [style.shorten(label, 80) for label in scenario.task_labels],
        "labels": short_names(scenario) if scenario.num_tasks <= LABEL_UP_TO else [],
        "scale": projection.scale,
        "unit": style.shorten(projection.unit, 12),
        "movable": scenario.matrix is None,
        "note": "" if scenario.matrix is None else MATRIX_NOTE,
    }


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
