"""How high a mission flies at each task, and what is doubtful about that."""

from typing import NamedTuple

from scakit.errors import InputError, brief
from scakit.files.formats.itinerary import Itinerary, Place
from scakit.files.formats.mavlink.items import ABOVE_START, FRAMES

_ADVICE = "To fly at one height above the start, give --altitude (altitude= in Python)."
_DOUBTS = {
    "": "The input did not say what its heights are above, so they were written as above the start.",
    "sea": "Heights were written as above the sea. If they are the ground's, a drone would hit it.",
    "ground": "Heights above the ground need ArduPilot with terrain data. PX4 has no such frame.",
}


class Altitude(NamedTuple):
    frame: int
    metres: float


def altitudes(itinerary: Itinerary, altitude: float | None) -> tuple[list[Altitude], list[str]]:
    """Each task's altitude, and remarks on them. `altitude` takes the place of the tasks' own heights."""
    tasks = itinerary.places[: itinerary.scenario.num_tasks]
    if altitude is not None:
        remarks = [f"The altitude is {-altitude:g} m below the start."] if altitude < 0 else []
        return [Altitude(ABOVE_START, altitude)] * len(tasks), remarks
    bare = [task for task in tasks if not _has_height(task)]
    if bare and len(bare) == len(tasks):
        remark = f"The tasks have no heights, so the mission stays at 0 m, which suits a rover. {_ADVICE}"
        return [Altitude(ABOVE_START, 0.0)] * len(tasks), [remark]
    if bare:
        has = (
            "has no height"
            if bare[0].height is None
            else "is at 0 m above the sea, which stands for no height"
        )
        raise InputError(f"{_first_of(bare)} {has}, but other tasks have one. Give each a height. {_ADVICE}")
    references = {task.reference for task in tasks}
    remarks = [f"{doubt} {_ADVICE}" for reference, doubt in _DOUBTS.items() if reference in references]
    if low := _too_low(itinerary):
        below = "the ground" if low[0].reference == "ground" else "the start"
        remarks.append(f"{_first_of(low)} is at or below {below}, with a height of {low[0].height:g} m.")
    return [Altitude(FRAMES[task.reference or "start"], task.height or 0.0) for task in tasks], remarks


def _has_height(task: Place) -> bool:
    """Map tools write an elevation of 0 where they know none. Flown, that is underground almost anywhere."""
    return task.height is not None and (task.height, task.reference) != (0, "sea")


def _too_low(itinerary: Itinerary) -> list[Place]:
    """The tasks below their robot's start, and those level with it on a route that is otherwise flown."""
    low = []
    for start, route in zip(itinerary.starts, itinerary.routes, strict=True):
        clearances = []
        for task in (visit.place for visit in route if visit.place.kind == "task"):
            assert task.height is not None
            if task.reference != "sea":
                clearances.append((task, task.height))
            elif start.reference == "sea" and start.height is not None and task.position != start.position:
                clearances.append((task, task.height - start.height))
        is_flown = any(metres > 0 for _, metres in clearances)
        low += [task for task, metres in clearances if metres < 0 or (metres == 0 and is_flown)]
    return low


def _first_of(tasks: list[Place]) -> str:
    return brief(tasks[0].name) + (f" (like {len(tasks) - 1:,} more)" if len(tasks) > 1 else "")
