"""Progress and time left: a bar in a terminal or a notebook, and a line every few seconds in a log."""

import math
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from html import escape
from typing import Any, TextIO

from scakit.compiled import clock

QUIET_SECONDS = 1.5  # work that ends sooner needs no bar
REDRAW_SECONDS = 0.2
LINE_SECONDS = 5.0
BAR_WIDTH = 20


class Progress:
    """The progress of one piece of work, of which the share `start` was done beforehand."""

    def __init__(self, label: str, show: bool, quiet: float = 0.0, start: float = 0.0) -> None:
        self._label, self._show, self._start, self._started = label, show, start, clock()
        self._due = self._started + quiet
        self._stream = _stream() if show else None
        self._is_log = self._stream is not None and not self._stream.isatty()
        self._remarks: list[str] = []
        self._bar, self._display = "", None  # what can be drawn over, and a notebook's handle on it

    def update(self, share: float, count: str = "", note: str = "") -> None:
        """Show the share done, or NaN if it is not known. `count` goes before the time left, `note` after."""
        now = clock()
        if not self._show or (now < self._due and share != 1):
            return
        self._due = now + (LINE_SECONDS if self._is_log else REDRAW_SECONDS)
        spent, done = now - self._started, share - self._start
        time = f"{_minutes(spent * (1 - share) / done)} left" if done > 0 else f"{_minutes(spent)} so far"
        text = ", ".join(filter(None, [count, time, note]))
        if self._stream is None:
            value = "" if math.isnan(share) else f' value="{share:.3f}"'
            bar = f'<progress{value} style="width:14em;vertical-align:middle"></progress>'
            self._redraw(f"{escape(self._label)} {bar} {escape(text)}")
        else:
            bar = (
                ""
                if math.isnan(share)
                else f" {int(100 * share):3}%|{'#' * int(BAR_WIDTH * share):{BAR_WIDTH}}|"
            )
            self._redraw(f"{self._label}{bar} {text}")

    def say(self, remark: str) -> None:
        """Show a remark above the bar, unless it was the last one."""
        if not self._show or [remark] == self._remarks[-1:]:
            return
        self._remarks.append(remark)
        if self._stream is None:
            self._redraw(self._bar)
        else:
            self.close()
            self._write(remark + "\n")

    def close(self, keep: bool = False) -> None:
        """Wipe the bar, or `keep` it as it stands."""
        if self._bar and not keep:
            self._redraw("")
        if self._bar and self._stream is not None:
            self._write("\n")
        self._bar = ""

    def _redraw(self, bar: str) -> None:
        if self._stream is None:
            self._in_notebook("<br>".join(filter(None, [*map(escape, self._remarks), bar])))
        elif self._is_log:
            return self._write(bar + "\n")
        else:
            bar = bar[: shutil.get_terminal_size().columns - 1]  # a line that wraps cannot be drawn over
            self._write(f"\r{bar.ljust(len(self._bar))}" + ("" if bar else "\r"))
        self._bar = bar

    def _in_notebook(self, html: str) -> None:
        # Not a widget, which would outlive the cell, and not standard error, which shows as a pink box.
        from IPython.display import display

        styled = f'<div class="scakit-progress mathjax_ignore" style="font-size:90%;opacity:0.8">{html}</div>'
        bundle = {"text/html": styled if html else ""}
        if self._display is None:
            self._display = display(bundle, raw=True, display_id=True)
        else:
            self._display.update(bundle, raw=True)

    def _write(self, text: str) -> None:
        with suppress(OSError):  # a closed terminal or a full log must not stop the work
            print(text, end="", file=self._stream, flush=True)


@contextmanager
def progress_bar(label: str, show: bool) -> Iterator[Callable[[float, float], None]]:
    """Yield `update(share_done, best_cost)`; either may be NaN. The bar appears once the work proves long."""
    with closing(Progress(label, show, QUIET_SECONDS)) as progress:
        yield lambda share, cost: progress.update(
            min(share, 0.999), note="" if math.isnan(cost) else f"best {cost:,.6g}"
        )


def _stream() -> TextIO | None:
    """Where someone can see text, or None in a notebook that someone has open."""
    shell: Any = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    kernel = getattr(shell, "kernel", None)
    if kernel is None:
        return sys.stderr or sys.stdout
    if getattr(kernel, "_allow_stdin", True):
        return None
    # Papermill takes no input, and files sys.stderr away in the notebook. Its terminal is the descriptor.
    try:
        descriptor = sys.stderr.fileno()
    except OSError:
        descriptor = 2
    return open(descriptor, "w", closefd=False, errors="replace")


def _minutes(seconds: float) -> str:
    hours, rest = divmod(round(seconds), 3600)
    return (f"{hours}:" if hours else "") + f"{rest // 60:02}:{rest % 60:02}"
