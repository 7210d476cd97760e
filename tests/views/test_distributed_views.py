import re

import ipywidgets
import pytest

import scakit as sk
from scakit import views
from scakit.auctions.distributed.changing import changing_mission
from scakit.views.plots.canvas import Still
from scakit.views.widgets.upload import WRITTEN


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


@pytest.mark.slow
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


def test_messages_count_from_the_latest_events():
    run = sk.distributed_auction(sk.Scenario.random(20, 4), "ring", 3)
    later = run.add_tasks(ratio=0.5).drop_robot(0).hold(2)
    rival = later.cbba()
    ax = views.plot_messages({"$ours": later, "CBBA": rival}, Still().add_subplot())
    stairs, _, _, mark = (line.get_xydata() for line in ax.lines)
    moments = later.moments[-3:]
    assert stairs[:-1].tolist() == [[each.messages - run.messages, each.cost] for each in moments]
    assert mark.tolist() == [[rival.messages, rival.cost]]
    assert ax.figure.png()


def test_the_view_takes_an_algorithm_of_ones_own_and_rules():
    scenario = sk.Scenario.random(12, 3).replace(max_tasks=5, service_times=100)
    view = views.Distributed(scenario, "line", algorithm=lambda part, rng: sk.solve(part, "ssi"))
    for text in ("Everyone once", "Remove robot", "Do tasks", "Add tasks", "Add robot", "Next tournament"):
        press(view, text)
        assert view.error is None
    assert view.run.at(4).stranded and not view.run.stranded


def test_an_upload_comes_in_pieces_and_one_that_is_too_large_says_so():
    upload = views.Upload(sk.Scenario.random(3, 1))
    picker, text = upload._file, b"x,y\n1,2\n3,4\n"
    for offset in (0, 0, 7):  # the first try broke off
        piece = {"name": "sites.csv", "size": len(text), "offset": offset, "last": offset == 7}
        picker._receive(picker, piece, [memoryview(text[offset : offset + 7])])
    assert upload.scenario.tasks.tolist() == [[1, 2], [3, 4]]
    picker._receive(picker, {"name": "huge.csv", "size": 10**9, "offset": 0, "last": True}, [])
    assert "huge.csv has 1,000 MB, and the limit is 400 MB" in str(upload.error)


def test_an_upload_shows_the_readers_warnings_as_text_until_the_next_file():
    upload = views.Upload(sk.Scenario.random(3, 1))

    def shown(name, text):
        piece = {"name": name, "size": len(text), "offset": 0, "last": True}
        upload._file._receive(upload._file, piece, [memoryview(text)])
        return upload._warnings.value

    degrees = shown("<i>.csv", b"x,y\n11.571,48.132\n11.583,48.141\n11.562,48.153\n")
    assert "&lt;i&gt;.csv: x and y look like degrees" in degrees
    assert degrees.count("No robots were given") == 1
    assert shown("plain.csv", b"kind,x,y\nrobot,1,2\ntask,3,4\n") == ""


def test_download_links_offer_each_format_that_can_hold_the_plan():
    flat = sk.solve(sk.Scenario.random(4, 2), "ssi")
    globe = sk.solve(sk.Scenario([(2, 48), (2.1, 48)], [(2, 48.1)], metric="great_circle"), "ssi")
    offered = [
        set(re.findall(r'download="[^".]*(\.[^"]*)"', views.download_links(p).data)) for p in (flat, globe)
    ]
    assert {".csv", ".json"} <= offered[0] <= offered[1] == set(WRITTEN)
