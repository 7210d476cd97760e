import ipywidgets
import pytest

import scakit as sk
from scakit import views
from scakit.auctions.distributed.changing import changing_mission
from scakit.views.plots.canvas import Still


def press(view, text):
    (button,) = [
        control
        for row in view.children
        for control in getattr(row, "children", ())
        if isinstance(control, ipywidgets.Button) and control.description == text
    ]
    button.click()


def test_the_newcomers_links_are_dashed():
    ax = views.plot_network(changing_mission(num_tasks=12, tournaments=13), Still().add_subplot())
    styles = [line.get_linestyle() for line in ax.lines if len(line.get_xdata()) == 2]
    assert (styles.count("-"), styles.count("--")) == (10, 2)
    assert ax.get_title("left") == "12 robots, 12 links, TPI 0.0683"


@pytest.mark.parametrize("matrix", [None, [[0, 1, 2, 3], [4, 0, 5, 6], [7, 8, 0, 9], [1, 2, 3, 0]]])
def test_the_view_outlives_its_whole_team(matrix):
    names = ["<i>$a$", "b"]
    view = views.Distributed(
        sk.Scenario([(0, 1), (5, 1)], [(0, 0), (5, 0)], matrix=matrix, task_names=names, robot_names=names)
    )
    for text in ("Next tournament", "Remove robot", "Remove robot"):
        press(view, text)
        assert view.error is None
    assert view.run.stranded_names == tuple(names) and view.still().png()
    assert not any("<i>" in getattr(child, "value", "") for child in view.children)
    for text in ("Next tournament", "Remove robot", "Cut link"):
        press(view, text)
        assert isinstance(view.error, sk.InputError)
    press(view, "Add robot")
    assert view.error is None and sorted(view.run.routes[2]) == [0, 1]


def test_an_event_at_an_earlier_moment_replaces_what_followed():
    run = sk.distributed_auction(sk.Scenario.random(20, 3), "line", 4)
    view = views.Distributed(run)
    for text in ("Back", "Back", "Next tournament"):
        press(view, text)
    assert view.run == run.at(3)
    press(view, "Cut link")
    press(view, "Next tournament")
    assert view.run == run.at(3).cut_link(0, 1).hold()
