"""Figures and widgets for real fleets, and for names in any script."""

import json
import warnings

import networkx as nx
import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch
from view_helpers import WALL, WALLED

import scakit as sk
from scakit import views
from scakit.problem.terrain import Grid
from scakit.views.plots import fonts
from scakit.views.plots.canvas import Still
from scakit.views.scene import fleet_rules


def routes_drawn(ax):
    return [line.get_xydata() for line in ax.lines if line.get_linestyle() == "-"]


def test_a_figure_shows_the_way_round_the_wall_and_the_rules():
    ax = views.plot_plan(sk.price(WALLED, [[1], [0]]), Still().add_subplot())
    rover, drone = routes_drawn(ax)[:2]
    assert drone.tolist() == [[0, 1], [4, 0]]
    assert (rover[0].tolist(), rover[-1].tolist(), rover[:, 1].max()) == ([0, 0], [4, 2], 3)
    assert np.hypot(*np.diff(rover, axis=0).T).sum() == pytest.approx(2 + 2 + 2 + 2 * 2**0.5)
    assert ax.yaxis_inverted()
    assert sum(isinstance(child, FancyArrowPatch) for child in ax.get_children()) == 1
    keys = [text.get_text() for text in ax.get_legend().get_texts()[2:]]
    assert keys == ["obstacle", "must finish before", "ring: who can do it", "end"]


@pytest.mark.parametrize("grid", [WALL, Grid(WALL.free, 0.5, (30, -7), 0.6, y_down=False)])
def test_exactly_the_blocked_cells_are_shaded(grid):
    figure = Still(5, 4)
    ax = views.plot_scenario(
        sk.Scenario([], grid.nodes[:1], terrain=grid), figure.add_subplot(), legend=False
    )
    pixels, turn = figure.pixels(60), np.exp(1j * grid.yaw)
    for (row, column), free in list(np.ndenumerate(grid.free))[1:]:  # the robot stands on the first
        centre = complex(*grid.origin) + grid.resolution * turn * complex(column + 0.5, row + 0.5)
        x, y = ax.transData.transform((centre.real, centre.imag)).astype(int)
        assert (pixels[-y, x, 0] == 255) == free


def test_roads_are_drawn_and_followed():
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {0: {"x": 0, "y": 0}, 1: {"x": 0, "y": 5}, 2: {"x": 5, "y": 5}})
    plan = sk.price(sk.Scenario([(5, 5)], [(0, 0)], terrain=graph), [[0]])
    roads, route = routes_drawn(views.plot_plan(plan, Still().add_subplot()))
    assert len(roads[~np.isnan(roads[:, 0])]) == 4
    assert route.tolist() == [[0, 0], [0, 5], [5, 5]]


def test_an_order_that_follows_from_two_others_gets_no_arrow():
    scenario = sk.Scenario.random(4, 2).replace(before=[(0, 1), (1, 2), (0, 2), (0, 3)])
    assert sorted(fleet_rules.precedences(scenario)) == [(0, 1), (0, 3), (1, 2)]


def test_the_widgets_take_a_real_fleet():
    fleet = WALLED.replace(before=())
    for view in views.Stepper(fleet, max_steps=40), views.Race(WALLED, ["ssi", "reauction"], max_steps=40):
        frames = [view.animation.live_frame(index) for index in range(len(view.animation))]
        assert json.dumps(frames[-1]["maps"][0]["paths"]).count("[") > 4
        assert views.replay_html(view)
    assert max(y for path in views.Sandbox(fleet).map.scene["paths"].values() for _, y in path) == 3


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """A machine whose only font beyond matplotlib's has two Chinese letters."""
    builder, names = FontBuilder(1000, isTTF=True), [".notdef", "box"]
    builder.setupGlyphOrder(names)
    builder.setupCharacterMap(dict.fromkeys(map(ord, "仓库"), "box"))
    builder.setupGlyf({name: TTGlyphPen(None).glyph() for name in names})
    builder.setupHorizontalMetrics(dict.fromkeys(names, (1000, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Test Han", "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path := str(tmp_path / "han.ttf"))
    own = [font for font in font_manager.fontManager.ttflist if font.name == "DejaVu Sans"]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", own)
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [path])
    monkeypatch.setattr(fonts, "_reported", set())
    caches = fonts._installed, fonts._font_for
    for cache in caches:
        cache.cache_clear()
    yield
    for cache in caches:
        cache.cache_clear()


@pytest.mark.slow
@pytest.mark.parametrize("figure", [Still, Figure])
@pytest.mark.parametrize(("name", "warned"), [("仓库", 0), ("仓库のロボット", 1)])
def test_names_use_a_font_that_has_them_or_else_warn_once(installed, tmp_path, caplog, figure, name, warned):
    scenario = sk.Scenario([(1, 1)], [(0, 0)], name=name, task_names=[name], robot_names=[name])
    with warnings.catch_warnings(record=True, action="always") as caught:
        ax = views.plot_scenario(scenario, figure().add_subplot())
        for _ in range(2):
            ax.figure.savefig(tmp_path / "map.png", dpi=30, bbox_inches="tight")
    assert ["No installed font has の" in str(warning.message) for warning in caught] == [True] * warned
    assert "Test Han" in ax.get_legend().get_texts()[0].get_fontfamily()
    assert not caplog.records
