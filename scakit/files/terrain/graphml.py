"""Roads from GraphML. networkx reads the file, once a quick pass has shown it to be within the limits."""

import re
import warnings
from collections import Counter
from typing import Any
from xml.parsers import expat

from scakit.errors import InputError
from scakit.files.limits import MAX_GRAPH_ELEMENTS, MAX_GRAPH_KEYS, MAX_NESTING
from scakit.problem import Roads
from scakit.problem.limits import MAX_NODES
from scakit.problem.terrain.graphs import Note, roads_from

_LONG_TAG = rb"<[^!?][^<]{100000,}"
_ROOT = b'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'


def read_graphml(content: bytes, on_globe: bool, note: Note) -> Roads:
    import networkx as nx

    try:
        _check_size(content)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # of ports and untyped keys, which do no harm
            # In one piece, since a parser that is fed in small ones scans a long comment again for each.
            whole = content.replace(b"<graphml>", _ROOT, 1)
            graph = next(nx.GraphMLReader(edge_key_type=str, force_multigraph=True)(string=whole), None)
    except InputError:
        raise
    except (expat.ExpatError, SyntaxError, nx.NetworkXError, LookupError, ValueError, TypeError) as error:
        raise InputError(f"This is not a GraphML graph that can be read: {error}.") from None
    if graph is None:
        raise InputError("This is not a GraphML graph that can be read: it has no <graph>.")
    return roads_from(graph, on_globe, note)


def _check_size(content: bytes) -> None:
    """Count the elements and their depth without building any, and refuse entities."""
    for stretch in re.finditer(_LONG_TAG, content):  # the parser would build all of its attributes at once
        if content.count(b"=", *stretch.span()) > MAX_GRAPH_KEYS:
            raise InputError(f"An element has more attributes than the limit of {MAX_GRAPH_KEYS:,}.")
    counts: Counter[str] = Counter()
    nodes: set[str | None] = set()  # an edge may name nodes that are not declared
    depth = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > MAX_NESTING:
            raise InputError(f"The XML is nested deeper than the limit of {MAX_NESTING} levels.")
        kind = tag.rpartition(":")[2]
        if kind == "node":
            nodes.add(attributes.get("id"))
        elif kind == "edge":
            nodes.update((attributes.get("source"), attributes.get("target")))
        elif kind in ("key", "graph"):
            counts[kind] += 1
            _at_most(MAX_GRAPH_KEYS, counts[kind], f"{kind}s")
        counts["element"] += 1
        _at_most(MAX_GRAPH_ELEMENTS, counts["element"], "elements")
        _at_most(MAX_NODES, len(nodes), "nodes")

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1

    def refuse_declaration(*declared: Any) -> None:
        raise InputError("The XML declares entities or attributes, which are not read. Remove its DOCTYPE.")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse_declaration
    parser.Parse(content, True)


def _at_most(limit: int, count: int, things: str) -> None:
    if count > limit:
        raise InputError(f"There are more {things} than the limit of {limit:,}.")
