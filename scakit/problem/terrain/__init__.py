"""The ground that robots drive on: a `Grid` of free and blocked cells, or a graph of `Roads`."""

from typing import Any

from scakit.errors import InputError, brief, one_of
from scakit.problem.terrain.base import Joined, Terrain
from scakit.problem.terrain.graphs import roads_from
from scakit.problem.terrain.grid import Grid
from scakit.problem.terrain.roads import Roads

__all__ = ["Grid", "Joined", "Roads", "Terrain", "as_terrain", "is_graph", "roads_from"]


def is_graph(value: Any) -> bool:
    """Whether this is a networkx graph, without importing networkx."""
    return hasattr(value, "is_directed") and hasattr(value, "edges")


def as_terrain(value: Any, on_globe: bool = False) -> Terrain:
    """A terrain from a networkx graph, from what `to_dict` gave, or as it is."""
    if isinstance(value, Terrain):
        return value
    if is_graph(value):
        return roads_from(value, on_globe)
    if not isinstance(value, dict):
        raise InputError(
            f"A terrain comes from load_terrain(path) or is a networkx graph, not {brief(value)}."
        )
    fields = dict(value)
    kind = one_of("kind of terrain", fields.pop("kind", None), ("grid", "roads"))
    try:
        return Grid.from_dict(fields) if kind == "grid" else Roads.from_dict(fields)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"The saved terrain is damaged: {error}.") from None
