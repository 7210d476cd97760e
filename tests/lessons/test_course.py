"""The course holds together: its order, its links and its widgets' own logic."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from scakit import views
from scakit.bundled import notebooks_folder

LESSONS = sorted(notebooks_folder().glob("[0-9][0-9]_*.ipynb"))


def text_of(path):
    cells = json.loads(path.read_text("utf-8"))["cells"]
    return "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")


def test_the_quickstart_lists_every_lesson_in_order():
    listed = re.findall(r"\| \[\d+\. .*?\]\((.*?)\)", text_of(LESSONS[0]))
    assert listed == [path.name for path in LESSONS[1:]]


def test_lessons_quickstart_and_teaching_guide_agree_on_the_minutes():
    guide = (Path(__file__).parents[2] / "docs/teaching.md").read_text("utf-8")
    in_guide = re.findall(r"(?m)\| \**(\d+) \w+\** \|.*\| (\d+) \|$", guide)
    in_quickstart = re.findall(r"(?m)\| \[(\d+)\. .*\| (\d+) \|$", text_of(LESSONS[0]))
    assert in_guide == in_quickstart
    for path, (_, minutes) in zip(LESSONS[1:], in_guide, strict=True):
        assert f"takes about {minutes} minutes" in text_of(path), path.name


@pytest.mark.parametrize("path", LESSONS[1:], ids=lambda path: path.stem)
def test_titles_and_links_have_the_right_numbers(path):
    text = text_of(path)
    assert text.startswith(f"# {int(path.name[:2])}. ")
    for words, target in re.findall(r"\[([^\]]*)\]\((\w+\.(?:ipynb|md))\)", text):
        assert (path.parent / target).is_file()
        if named := re.fullmatch(r"[Ll]esson (\d+)", words):
            assert int(named[1]) == int(target[:2])


@pytest.mark.parametrize("colours", [2, 3])
def test_a_cold_magnet_does_not_flash(colours):
    view, pictures, flips = views.Magnets(16, 0.6, colours=colours, start="ordered"), [], set()
    for _ in range(20):
        view.sweep()
        pictures.append(view._pictures()[1])
        flips.add(int(view.clustered.spins[0, 0]))
    assert len(flips) == colours
    assert np.mean(np.array(pictures) == 0) > 0.99


def test_a_change_of_temperature_takes_back_a_sweep_that_was_only_begun():
    view = views.Magnets(16)
    before = view.clustered.spins
    view.next_phase()
    assert view.still().png().startswith(b"\x89PNG")
    view._temperature.value = 3
    assert (view.error, view.phase, view.sweeps) == (None, "spins", 0)
    assert np.array_equal(view.clustered.spins, before)
