"""A study's progress and time left, shown where someone can see it."""

import sys
import time
from contextlib import suppress
from typing import TextIO

from tqdm import tqdm

LAYOUT = "Study {percentage:3.0f}%|{bar}| {n:,}/{total:,} runs, {remaining} left"
LINE_SECONDS = 5.0


def _terminal() -> tuple[TextIO, bool]:
    """The stream to write to, and whether a line on it can be drawn over."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    kernel = getattr(shell, "kernel", None)
    if kernel is None:
        return sys.stderr, sys.stderr.isatty()
    if getattr(kernel, "_allow_stdin", True):
        return sys.stderr, True
    # Papermill takes no input, and files sys.stderr away in the notebook. Its terminal is the descriptor.
    try:
        descriptor = sys.stderr.fileno()
    except OSError:
        descriptor = 2
    stream = open(descriptor, "w", closefd=False, errors="replace")  # noqa: SIM115
    return stream, stream.isatty()


class Progress:
    """A bar on a terminal or in a notebook, and a line every few seconds in a log."""

    def __init__(self, total: int, reused: int, show: bool) -> None:
        self._show, (self._stream, self._redraws) = show, _terminal()
        self._total, self._reused, self._done = total, reused, reused
        self._started = self._drawn = time.monotonic()
        self._said = ""
        self.say(f"Study: {total:,} runs, {reused:,} already saved, {total - reused:,} to do.")

    def advance(self, count: int) -> None:
        first, self._done, now = self._done == self._reused, self._done + count, time.monotonic()
        finished = self._done == self._total
        if first or finished or now - self._drawn > (0.2 if self._redraws else LINE_SECONDS):
            self._drawn = now
            bar = tqdm.format_meter(
                self._done,
                self._total,
                now - self._started,
                78,
                ascii=" #",
                bar_format=LAYOUT,
                initial=self._reused,
            )
            self._write(f"\r{bar}" + "\n" * finished if self._redraws else f"{bar}\n")

    def say(self, text: str) -> None:
        """Show a remark, unless it was the last one."""
        if text != self._said:
            self._said = text
            self._write("\n" * (self._redraws and self._done > self._reused) + text + "\n")

    def _write(self, text: str) -> None:
        if self._show:
            with suppress(OSError):  # a closed terminal or a full log must not stop the study
                self._stream.write(text)
                self._stream.flush()
