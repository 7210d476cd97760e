"""Plans and scenarios out, in the format that a file's suffix names."""

from pathlib import Path

from scakit.errors import InputError, brief, real_number
from scakit.files.formats import WRITERS, Writer
from scakit.files.formats.itinerary import mission_paths, warn
from scakit.files.projections import to_degrees
from scakit.files.writing import PathLike, as_path
from scakit.problem import Plan, Scenario

SUFFIXES = tuple(WRITERS)


def save(thing: Scenario | Plan, path: PathLike, *, altitude: float | None = None) -> None:
    """Write a scenario, plan or result atomically.

    Parameters
    ----------
    thing
        Every format but .json holds the polished routes, where a result has them.
    path
        .json keeps everything. .csv and .xlsx have a row for each visit or, for a scenario, each place.
        .geojson, .gpx and .kml have points and routes. .plan and .waypoints are for a ground station:
        with several robots, each gets a file, whose name has its number and name before the suffix.
        A mission that would not do what the plan says is refused.
    altitude
        For a mission: metres above the start at which to fly, in place of the places' own heights.

    Examples
    --------
    >>> save(Scenario([(3, 4)], [(0, 0)]), "site.geojson")
    """
    if not isinstance(thing, Scenario | Plan):
        raise InputError(f"save takes a scenario, plan or result and then a path, not {brief(thing)}.")
    entry, target = format_of(path), as_path(path)
    paths_for(thing if isinstance(thing, Scenario) else thing.scenario, path)
    if entry.writes == "mission" and isinstance(thing, Scenario):
        raise InputError(f"Cannot write {path}: a mission needs routes. Save a plan, not a scenario.")
    if altitude is not None and entry.writes != "mission":
        raise InputError(f"Cannot write {path} with an altitude: only .plan and .waypoints take one.")
    if target.suffix.lower() != ".json":
        thing = getattr(thing, "polished", None) or thing
        if isinstance(thing, Scenario):
            _warn_of_losses(thing, target)
    if altitude is None:
        entry.write(thing, target)
    else:
        entry.write(thing, target, real_number("altitude", altitude))


def format_of(path: PathLike) -> Writer:
    if (suffix := as_path(path).suffix.lower()) not in WRITERS:
        raise InputError(f"Cannot tell what to write to {path}: end its name with {', '.join(WRITERS)}.")
    return WRITERS[suffix]


def paths_for(scenario: Scenario, path: PathLike) -> list[Path]:
    """The files that saving a plan of this scenario would write. A format that cannot hold it is refused."""
    if (entry := format_of(path)).writes != "any":
        try:
            to_degrees(scenario, scenario.places)
        except InputError as error:
            raise InputError(f"Cannot write {path}: {error}") from None
    return mission_paths(scenario, as_path(path)) if entry.writes == "mission" else [as_path(path)]


def _warn_of_losses(scenario: Scenario, path: Path) -> None:
    own = scenario.terrain is not None or scenario.metric not in ("euclidean", "great_circle")
    lost = []
    if own or scenario.matrix is not None:
        lost.append("own distances")
    if scenario.service_times is not None and scenario.service_times.ndim == 2:
        lost.append("service times for each robot")
    if path.suffix.lower() == ".gpx" and scenario.rules:
        lost.append("rules")
    if scenario.fence or scenario.rally_points:
        lost.append("fence and rally points")
    if lost:
        warn(f"{path} keeps the positions but not the scenario's {' or '.join(lost)}. Save .json for those.")
