"""Terrain from a file: a MovingAI grid, a ROS map, or a GraphML graph."""

import dataclasses
import os
import re
import warnings
from pathlib import Path

from scakit.errors import InputError, InputWarning, flag
from scakit.files.terrain.graphml import read_graphml
from scakit.files.terrain.grids import MAX_YAML_BYTES, bytes_of, read_moving_ai, read_ros_map
from scakit.files.writing import as_path
from scakit.problem import Terrain
from scakit.problem.terrain.graphs import Note


def load_terrain(path: str | os.PathLike[str], on_globe: bool = False) -> Terrain:
    """Read the ground that robots drive on, for `Scenario(terrain=...)`.

    Parameters
    ----------
    path
        A MovingAI grid (.map), whose positions are (column, row). Or the YAML file of a ROS map, whose
        positions are metres in the map's frame. Or a GraphML graph whose nodes have x and y, as OSMnx saves.
    on_globe
        Whether the places will be (longitude, latitude). A projected graph is then placed by its nodes' lon
        and lat, and x and y are degrees in a graph without a crs.

    Examples
    --------
    >>> from scakit.bundled import data_folder
    >>> load_terrain(data_folder() / "warehouse.map").free.shape
    (36, 60)

    References
    ----------
    N. Sturtevant, "Benchmarks for grid-based pathfinding", IEEE Transactions on Computational Intelligence
    and AI in Games 4(2), 2012.
    """
    file = as_path(path)
    remarks: list[str] = []
    terrain = read_terrain(file, flag("on_globe", on_globe), remarks.append)
    for remark in remarks:
        warnings.warn(f"{remark}.", InputWarning, stacklevel=2)
    return terrain


def read_terrain(file: Path, on_globe: bool, note: Note) -> Terrain:
    """`load_terrain`, which tells `note` what it assumed."""

    def named_note(remark: str) -> None:
        note(f"{file.name}: {remark}")

    suffix = file.suffix.lower()
    try:
        content = bytes_of(file).removeprefix(b"\xef\xbb\xbf").lstrip()
        if re.match(rb"(type|height|width)[ \t]", content, re.IGNORECASE) or suffix == ".map":
            terrain: Terrain = read_moving_ai(content)
        elif content.startswith(b"<") or suffix == ".graphml":
            terrain = read_graphml(content, on_globe, named_note)
        elif suffix in (".yaml", ".yml") or re.search(rb"(?m)^image:", content[:MAX_YAML_BYTES]):
            terrain = read_ros_map(content, file.parent, named_note)
        else:
            raise InputError(
                "A terrain is a MovingAI .map, a GraphML graph, or a ROS map's .yaml (not its image)."
            )
    except InputError as error:
        raise InputError(f"{file.name}: {error}") from None
    return dataclasses.replace(terrain, name=file.stem)  # type: ignore[type-var]
