"""One bar, in its three places."""

import io
import math
import sys

import IPython.display
import pytest

from scakit import progress


@pytest.fixture
def work(monkeypatch):
    """20 seconds of work on a clock of our own, reported ten times a second."""
    now = [0.0]
    monkeypatch.setattr(progress, "clock", lambda: now[0])

    def work(seconds=20, label="sw2"):
        with progress.progress_bar(label, True) as update:
            for tick in range(10 * seconds):
                now[0] += 0.1
                update(tick / 200, 1234.5 if tick else math.nan)

    return work


def test_a_log_gets_a_line_every_few_seconds_and_short_work_none(work, capsys):
    work(1)
    assert capsys.readouterr() == ("", "")
    work()
    shown = capsys.readouterr().err
    assert "\r" not in shown and shown.count("\n") == 4
    assert shown.splitlines()[2].startswith("sw2  5") and "| 00:08 left, best 1,234.5" in shown


def test_a_terminal_gets_one_line_that_is_wiped(work, monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    work()
    *drawn, wiped, end = terminal.getvalue().split("\r")
    assert len(drawn) > 50 and "\n" not in terminal.getvalue()
    assert (wiped, end) == (" " * len(drawn[-1].rstrip()), "")


def test_a_notebook_gets_a_real_bar_and_no_standard_error(work, monkeypatch, capsys):
    shown = []

    class Handle:
        def update(self, bundle, **_):
            shown.append(bundle["text/html"])
            return self

    monkeypatch.setattr(progress, "_stream", lambda: None)
    monkeypatch.setattr(IPython.display, "display", Handle().update)
    work(label="<mine>")
    assert '&lt;mine&gt; <progress value="0.9' in shown[-2] and shown[-1] == ""
    assert capsys.readouterr() == ("", "")
