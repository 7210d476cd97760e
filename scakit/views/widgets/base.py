"""What every view shares: errors show in the widget, and a report gets a picture in its place."""

import base64
import contextlib
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from html import escape
from typing import TYPE_CHECKING, Any

import ipywidgets
import traitlets
from IPython.display import display

from scakit.errors import InputError
from scakit.views import assets
from scakit.views.widgets.lifetime import close_with_cell, in_notebook, reopen

if TYPE_CHECKING:
    from scakit.views.plots.canvas import Still

_BANNER = (
    '<div role="{}" class="{} tex2jax_ignore mathjax_ignore" style="padding:5px 10px;line-height:1.4;'
    'border-left:4px solid {colour};border-radius:4px;background:{colour}22">{}</div>'
)
_RESTARTED = "The kernel behind this view has stopped. Run the cells above, then run this cell again."
# A reopened notebook has no widget to carry a message, so an output beside it does, while it is missing.
_IF_MISSING = (
    "<style>.jp-OutputArea:not(:has(.jp-OutputArea-output.jupyter-widgets))"
    " .jp-OutputArea-child:has(.scakit-gone),"
    ".jp-OutputArea:has(.scakit-gone) .jp-OutputArea-output.jupyter-widgets {display: none}</style>"
)


def _restarted(name: str) -> str:
    return _BANNER.format("note", name, _RESTARTED, colour="#f08c00")


def warning_banner(warnings: Sequence[str]) -> str:
    """HTML with a line for each warning, in which users' words stay text. It is empty if there are none."""
    lines = [f"<b>Warning:</b> {escape(text).replace('$', '<span>$</span>')}" for text in warnings]
    return _BANNER.format("status", "scakit-warning", "<br>".join(lines), colour="#f08c00") if lines else ""


class View(ipywidgets.VBox):
    """Base of the kit's widgets. A subclass calls `arrange` and `watch`, and defines `still`.

    `error` holds the exception of the last action, or None if it went well.
    """

    def __init__(self) -> None:
        super().__init__()
        close_with_cell(self)
        self.add_class("scakit-view")
        self._note = ipywidgets.HTML(f"<style>{assets.stylesheet('controls')}</style>{_restarted('')}")
        self._note.add_class("scakit-restarted")
        self.error: Exception | None = None
        self._banner = ipywidgets.HTML(layout={"display": "none"})
        self._quiet = False
        self._turn = threading.RLock()  # a kernel may run callbacks on another thread than cells

    def arrange(self, *children: ipywidgets.Widget) -> None:
        """Stack the children, with the place for errors above them."""
        self.children = (self._note, self._banner, *children)

    def watch(self, callback: Callable[[], None], *controls: ipywidgets.Widget) -> None:
        """Call `callback` when the user clicks one of these buttons or changes one of these values."""
        guarded = self.guarded(callback)
        for control in controls:
            if isinstance(control, ipywidgets.Button):
                control.on_click(lambda _: guarded())
            else:
                control.observe(lambda _: guarded(), "value")

    def guarded(self, callback: Callable[..., None], clears: bool = True) -> Callable[..., None]:
        """`callback`, with its errors shown in the widget. A notebook would drop them unseen.

        If it `clears`, its success takes an earlier error away.
        """

        def call(*arguments: Any) -> None:
            with self._turn:
                if self._quiet:
                    return
                try:
                    callback(*arguments)
                except Exception as error:
                    self._report(error)
                else:
                    if clears:
                        self._report(None)

        return call

    @contextlib.contextmanager
    def quietly(self) -> Iterator[None]:
        """Set controls from code without calling their callbacks."""
        with self._turn:
            before, self._quiet = self._quiet, True
            try:
                yield
            finally:
                self._quiet = before

    def _report(self, error: Exception | None) -> None:
        self.error = error
        text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        text = _escaped(text)
        self._banner.value = (
            "" if error is None else _BANNER.format("alert", "scakit-error", text, colour="#e03131")
        )
        self._banner.layout.display = "none" if error is None else None

    def still(self) -> "Still":
        """What the widget shows now, as a matplotlib figure."""
        raise NotImplementedError

    def _for_report(self) -> dict[str, str]:
        return {"image/png": base64.b64encode(self.still().png()).decode()}

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        if os.environ.get("SCAKIT_REPORT") == "1":
            return {"text/plain": repr(self), **self._for_report()}
        if self.comm is None:
            reopen(self)
        if in_notebook():
            display({"text/html": _IF_MISSING + _restarted("scakit-gone"), "text/plain": ""}, raw=True)
        return super()._repr_mimebundle_(**options)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: run this cell in JupyterLab to see it>"


class Sentence(ipywidgets.HTML):
    """Plain `text` that wraps, where a Label would cut it off."""

    text = traitlets.Unicode()

    @traitlets.observe("text")
    def _show(self, change: Any) -> None:
        style = "font-size:14px;line-height:1.4;padding:4px 0"
        self.value = (
            f'<div class="tex2jax_ignore mathjax_ignore" style="{style}">{_escaped(change.new)}</div>'
        )


def _escaped(text: str) -> str:
    return escape(text).replace("$", "<span>$</span>")


def row(*children: ipywidgets.Widget) -> ipywidgets.HBox:
    """Controls side by side, on further lines where the page is narrow."""
    return ipywidgets.HBox(
        children, layout={"flex_flow": "row wrap", "align_items": "center", "grid_gap": "0 12px"}
    )


def columns(*children: ipywidgets.Widget, least: int = 340) -> ipywidgets.GridBox:
    """Equal columns, or one above the other where each would get less than `least` pixels."""
    template = f"repeat(auto-fit, minmax(min({least}px, 100%), 1fr))"
    return ipywidgets.GridBox(children, layout={"grid_template_columns": template, "grid_gap": "6px 14px"})


def sized(width: int | None = None, grow: bool = False) -> dict[str, Any]:
    """Keywords for a control that is `width` pixels wide, or as wide as its text, with its label in full."""
    layout = {"width": f"{width}px" if width else "auto", "flex": "1 1 auto" if grow else "0 0 auto"}
    return {"layout": layout, "style": {"description_width": "initial"}}


def button(text: str, tooltip: str = "", **options: Any) -> ipywidgets.Button:
    return ipywidgets.Button(description=text, tooltip=tooltip, layout={"width": "auto"}, **options)


def switch(text: str, value: bool = False, tooltip: str = "") -> ipywidgets.Checkbox:
    return ipywidgets.Checkbox(value, description=text, tooltip=tooltip, indent=False, **sized())
