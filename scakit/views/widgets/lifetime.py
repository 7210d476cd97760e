"""A widget lives until it is closed, so the kit closes its own when their cell is run again or deleted."""

from collections import defaultdict
from typing import Any

import ipywidgets
from IPython import get_ipython

_made_by: defaultdict[str, list[ipywidgets.Widget]] = defaultdict(list)  # by the cell's id


def close_with_cell(widget: ipywidgets.Widget) -> None:
    """Close `widget`, with all that it holds, when the cell that is running now runs next."""
    if cell := _request().get("cellId"):
        events = get_ipython().events
        if _before_cell not in events.callbacks["pre_run_cell"]:
            events.register("pre_run_cell", _before_cell)
        _made_by[cell].append(widget)


def in_notebook() -> bool:
    """Whether a person runs this cell in a notebook. A batch run names no cell."""
    return "cellId" in _request()


def reopen(widget: ipywidgets.Widget) -> None:
    """Make a closed widget fit to show again. A user may have kept it."""
    for part in _parts(widget):
        if part.comm is None:
            part._model_id = None
            part.open()
    close_with_cell(widget)


def _request() -> dict[str, Any]:
    """What the notebook said about the cell that is running."""
    return getattr(get_ipython(), "parent_header", {}).get("metadata", {})


def _before_cell(_: Any) -> None:
    request = _request()
    for cell in (request.get("cellId", ""), *request.get("deletedCells", ())):
        for widget in _made_by.pop(cell, ()):
            close(widget)


def close(widget: ipywidgets.Widget) -> None:
    for part in reversed(_parts(widget)):
        part.close()
        vars(part).pop("_repr_mimebundle_", None)  # ipywidgets hides the method


def _parts(widget: ipywidgets.Widget) -> list[ipywidgets.Widget]:
    """The widget and those in its traits and attributes, each after those that it holds."""
    seen, parts = set(), []

    def visit(value: Any) -> None:
        if isinstance(value, ipywidgets.Widget) and id(value) not in seen:
            seen.add(id(value))
            for held in (*value._trait_values.values(), *vars(value).values()):
                for item in held if isinstance(held, tuple) else [held]:
                    visit(item)
            parts.append(value)

    visit(widget)
    return parts
