"""A written mission does what the plan says when an autopilot flies it, or it is not written."""

import json
from xml.etree import ElementTree

import gpxpy
import networkx as nx
import numpy as np
import pytest
from autopilot import GLOBE, fly, load, stop_at
from file_helpers import FIELD, SAMPLES, read, refusal, save
from matplotlib.path import Path as Outline

import scakit as sk
from scakit.files.formats.mavlink.geofence import breaches
from scakit.problem.fence import as_fence
from scakit.views import download_links

KML = {"": "http://www.opengis.net/kml/2.2"}
LINE = [(7, 46.001), (7, 46.002), (7, 46.003)]
each_format = pytest.mark.parametrize("suffix", [".plan", ".waypoints"])


def on_globe(tasks=LINE, robots=((7, 46),), **fields):
    return sk.Scenario(tasks, robots, **{"speeds": 5, "metric": "great_circle", "speed_unit": "m/s"} | fields)


def in_order(scenario):
    return sk.price(scenario, [range(scenario.num_tasks)])


def hill(lon, lat):
    return 500 + 20_000 * (lat - 46)


@each_format
@pytest.mark.parametrize("seed", range(6))
def test_a_fleet_meets_its_timetable_rules_and_heights(tmp_path, suffix, seed):
    rng = np.random.default_rng(seed)
    places = (rng.uniform((7, 46), (7.02, 46.02), (12, 2))).round(7)
    unit, seconds = [("m/s", 1), ("m/min", 60), ("m/h", 3600)][seed % 3]
    speeds, work = rng.uniform(2, 9, 3), rng.uniform(5, 90, 8)
    references, heights = rng.choice(["sea", "start", "ground"], 8).tolist(), rng.uniform(20, 90, 8)
    heights[np.equal(references, "sea")] += 1000
    scenario = on_globe(
        places[:8],
        places[8:11],
        speeds=speeds * seconds,
        speed_unit=unit,
        closed=seed % 2 == 0,
        ends=[None, places[11], None],
        service_times=work / seconds,
        before=[(2, 3), (4, 6), (0, 7)],
        heights=[*heights, np.nan, np.nan, np.nan],
        height_reference=[*references, "", "", ""],
    )
    plan = sk.price(scenario, [[0, 1, 2], [3, 4, 5], [6, 7]])
    warned = save(plan, tmp_path / f"p{suffix}")
    assert "common start" in warned and "ArduPlane" in warned
    visits = {}
    for robot, route in enumerate(plan.routes):
        stops, times = fly(tmp_path / f"p-{robot + 1}{suffix}", hill), plan.timetable(robot)
        assert [stop.arrival for stop in stops[1:]] == pytest.approx(times.arrival * seconds, abs=0.01)
        assert [stop.departure for stop in stops[1:]] == pytest.approx(times.finish * seconds, abs=0.01)
        assert [stop.speed for stop in stops[1:]] == pytest.approx([speeds[robot]] * len(times.arrival))
        for task in route:
            visits[task] = stop_at(stops, places[task])
            zero = {"sea": 0, "start": hill(*places[8 + robot]), "ground": hill(*places[task])}
            assert visits[task].elevation == pytest.approx(zero[references[task]] + heights[task], abs=0.01)
    for first, then in scenario.before:
        assert visits[first].departure <= visits[then].departure - work[then] + 0.01


def test_a_users_bid_does_not_lose_the_work(tmp_path):
    plan = sk.price(on_globe(service_times=[7, 0, 9]), [[0, 1, 2]], bid=lambda *_: 1)
    assert not save(plan, tmp_path / "p.plan", altitude=30)
    assert [stop.departure - stop.arrival for stop in fly(tmp_path / "p.plan")] == pytest.approx([0, 7, 0, 9])


def test_work_that_cannot_be_timed_is_refused(tmp_path):
    with pytest.raises(sk.InputError, match="speeds with a unit"):
        sk.save(in_order(on_globe(speed_unit="", service_times=[7, 0, 9])), tmp_path / "p.plan")
    assert not list(tmp_path.iterdir())


def test_speeds_without_a_unit_are_not_set_and_one_robot_needs_none_for_its_order(tmp_path):
    scenario = on_globe(robots=[(7, 46)] * 2, speed_unit="", before=[(2, 0)])
    assert "sets no speed" in save(sk.price(scenario, [[2, 0, 1], []]), tmp_path / "p.plan", altitude=30)
    assert [(stop.lon, stop.lat) for stop in fly(tmp_path / "p-1.plan")[1:]] == [LINE[2], LINE[0], LINE[1]]
    with pytest.raises(sk.InputError, match="speeds with a unit"):
        sk.save(sk.price(scenario, [[2], [0, 1]]), tmp_path / "q.plan")


@pytest.mark.parametrize("units", [{"unit": "m"}, {"unit": "s", "speeds": 1, "speed_unit": ""}])
def test_legs_priced_by_a_matrix_take_their_planned_time(tmp_path, units):
    plan = in_order(
        on_globe(matrix=np.full((4, 4), 200) - 200 * np.eye(4) + np.triu(np.ones(4) * 50, 1), **units)
    )
    assert "straight lines" in save(plan, tmp_path / "p.plan", altitude=30)
    assert [stop.arrival for stop in fly(tmp_path / "p.plan")[1:]] == pytest.approx(
        plan.arrivals(0), abs=0.01
    )


def test_a_robot_is_never_told_to_pass_its_speed(tmp_path):
    short = on_globe(robots=[(7, 46)] * 2, matrix=50 * (1 - np.eye(5)), unit="m")
    assert "s late" in save(sk.price(short, [[0, 1], [2]]), tmp_path / "p.plan", altitude=30)
    assert {stop.speed for stop in fly(tmp_path / "p-1.plan")[1:]} == {5}
    for rule, fields in {"before": [(1, 2)], "max_cost": 21}.items():
        with pytest.raises(sk.InputError, match=rule):
            sk.save(sk.price(short.replace(**{rule: fields}), [[0, 1], [2]]), tmp_path / "q.plan")


def off_road_plan():
    """The road runs north and then east. The start and the task both lie beyond its ends."""
    road = nx.Graph(crs="EPSG:4326")
    for node, (x, y) in enumerate([(7, 46), (7, 46.01), (7.01, 46.01)]):
        road.add_node(node, x=x, y=y)
    road.add_edges_from([(0, 1), (1, 2)])
    return in_order(on_globe([(7.017, 46.01)], [(7, 45.999)], terrain=road, closed=True, service_times=[60]))


@each_format
def test_a_mission_stays_on_the_road(tmp_path, suffix):
    assert "541 m from 'task 0'" in save(plan := off_road_plan(), tmp_path / f"p{suffix}")
    stops = fly(tmp_path / f"p{suffix}")
    assert {(stop.lon, stop.lat) for stop in stops} == {(7, 46), (7, 46.01), (7.01, 46.01)}
    assert stop_at(stops, (7.01, 46.01)).departure == pytest.approx(plan.timetable(0).finish[0], abs=0.01)
    assert stops[-1].arrival == pytest.approx(plan.cost, abs=0.01)


def test_lines_as_driven_are_the_plans_path(tmp_path):
    plan = off_road_plan()
    for suffix in (".gpx", ".kml", ".geojson"):
        save(plan, tmp_path / f"p{suffix}")
    track = gpxpy.parse((tmp_path / "p.gpx").read_text()).tracks[0].segments[0].points
    line = ElementTree.parse(tmp_path / "p.kml").findtext(".//LineString/coordinates", namespaces=KML)
    shape = json.loads((tmp_path / "p.geojson").read_text())["features"][-1]["geometry"]["coordinates"]
    assert [[point.longitude, point.latitude] for point in track] == plan.path(0).tolist()
    assert [list(map(float, corner.split(","))) for corner in line.split()] == plan.path(0).tolist() == shape


def with_heights(title, *heights):
    rows = (f"{lat},{lon},{height}" for (lon, lat), height in zip(LINE, heights, strict=True))
    return in_order(read("\n".join([f"lat,lon,{title}", *rows])))


@pytest.mark.parametrize(("title", "gap"), [("relative_alt", ""), ("elevation", ""), ("elevation", 0)])
def test_a_missing_height_among_others_is_refused(tmp_path, title, gap):
    plan = with_heights(title, 50, gap, 50)
    with pytest.raises(sk.InputError, match=r"'task 1'.*no height"):
        sk.save(plan, tmp_path / "p.waypoints")
    assert not list(tmp_path.iterdir())
    assert not save(plan, tmp_path / "p.waypoints", altitude=50)


def test_download_links_say_why_a_mission_is_missing():
    page = download_links(with_heights("relative_alt", 50, "", 50)).data
    assert 'download="plan.kml"' in page and 'download="plan.plan"' not in page
    assert "Cannot write plan.plan" in page


def test_heights_that_are_too_low_get_a_warning(tmp_path):
    path = tmp_path / "p.plan"
    assert "30 m below the start" in save(in_order(on_globe()), path, altitude=-30)
    assert "'task 1' is at or below the start" in save(with_heights("relative_alt", 50, -2, 50), path)
    assert "'task 2' is at or below the ground" in save(with_heights("height_agl", 50, 50, 0), path)
    assert "'task 1' is at or below" in save(
        in_order(on_globe(heights=[520, 490, 530, 500], height_reference="sea")), path
    )
    assert not save(with_heights("relative_alt", 0, 0, 0), path)


def test_an_elevation_of_zero_throughout_is_a_rovers(tmp_path):
    points = {"type": "MultiPoint", "coordinates": [[*place, 0] for place in LINE]}
    track = "".join(f'<wpt lon="{lon}" lat="{lat}"><ele>0.0</ele></wpt>' for lon, lat in LINE)
    assert read(points).heights is read(f"<gpx>{track}</gpx>").heights is None
    for plan in (in_order(read(points)), with_heights("elevation", 0, 0, 0)):
        assert "rover" in save(plan, tmp_path / "p.plan")
        assert {stop.elevation for stop in fly(tmp_path / "p.plan", hill)} == {hill(*LINE[0])}


def test_a_plan_tells_qgroundcontrol_each_frame(tmp_path):
    scenario = on_globe(heights=[40, 600, 60, 500], height_reference=["start", "sea", "ground", "sea"])
    assert "PX4" in save(in_order(scenario), tmp_path / "p.plan")
    mission = json.loads((tmp_path / "p.plan").read_text())["mission"]
    keys = ("frame", "AltitudeMode", "Altitude", "AMSLAltAboveTerrain")
    shown = [tuple(item[key] for key in keys) for item in mission["items"][1:]]
    assert shown == [(3, 1, 40, None), (0, 2, 600, None), (10, 4, 60, None)]
    assert mission["globalPlanAltitudeMode"] == 0


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".geojson", ".kml", ".json", ".plan", ".waypoints"])
def test_mixed_frames_go_out_and_come_back(tmp_path, suffix):
    scenario = on_globe(heights=[40, 600, 60, 500], height_reference=["start", "sea", "ground", "sea"])
    save(in_order(scenario) if suffix in (".plan", ".waypoints") else scenario, tmp_path / f"p{suffix}")
    back = read(tmp_path / f"p{suffix}")
    assert (back.heights.tolist(), back.height_references) == ([40, 600, 60, 500], scenario.height_references)


def test_kml_has_a_robots_own_frame_and_its_name_as_text(tmp_path):
    scenario = read("kind,name,lat,lon,relative_alt\nrobot,<img src=x>,46,7,2\ntask,A,46.001,7,30")
    save(in_order(scenario), tmp_path / "p.kml")
    root = ElementTree.parse(tmp_path / "p.kml")
    points = [[part.text for part in point] for point in root.iterfind(".//Point", KML)]
    assert points == [["relativeToGround", "7,46,2"], ["relativeToGround", "7,46.001,30"]]
    assert root.findtext(".//description", namespaces=KML).startswith("Robot &lt;img src=x&gt;, stop 1")


def test_missions_of_an_earlier_fleet_are_named(tmp_path):
    def saved_for(*names):
        scenario = on_globe(robots=[(7, 46)] * len(names), robot_names=names)
        return save(sk.evaluate(scenario, [0, 0, 0]), tmp_path / "s[1].plan", altitude=30)

    (tmp_path / "s[1]-north.plan").touch()
    assert not saved_for("Hawk", "Kite", "Owl") + saved_for("Hawk", "Kite", "Owl")
    assert ": s[1]-3-Owl.plan. " in saved_for("Hawk", "Kite")
    assert ": s[1]-1-Hawk.plan, s[1]-2-Kite.plan, s[1]-3-Owl.plan. " in saved_for("Hawk")
    assert ": s[1].plan. " in saved_for("Hawk", "Kite", "Owl")


FENCED = json.loads((FIELD / "fenced.plan").read_text())


def test_the_fence_and_rally_points_are_carried_through(tmp_path):
    save(read(FENCED, robots=2), tmp_path / "s.json")
    scenario = read(tmp_path / "s.json", robots=[(7, 46)])
    assert "fence" not in save(in_order(scenario), tmp_path / "p.plan")
    written = json.loads((tmp_path / "p.plan").read_text())
    assert (written["geoFence"], written["rallyPoints"]) == (FENCED["geoFence"], FENCED["rallyPoints"])
    assert "holds no fence" in save(in_order(scenario), tmp_path / "p.waypoints")
    assert "fence and rally points" in save(scenario, tmp_path / "s.csv")


def test_version_3_keeps_the_fence_and_each_frame():
    stored, scenario = sk.load_result(SAMPLES / "mission_v3.json").scenario, read(FENCED)
    assert (stored.fence, stored.rally_points) == (scenario.fence, ((7.001, 46.0005, 25),))
    assert stored.height_references == ("start", "ground", "start", "sea")


def test_the_way_home_does_not_end_at_a_rally_point(tmp_path):
    save(in_order(read(FENCED, closed=True)), tmp_path / "p.plan")
    last_waypoint = load(tmp_path / "p.plan")[-2]
    assert (last_waypoint.y, last_waypoint.x) == (7 * 10**7, 46 * 10**7)


def test_a_leg_that_breaks_the_fence_is_named(tmp_path):
    warned = save(sk.price(read(FENCED), [[0, 2, 1]]), tmp_path / "p.plan")
    assert "breaks the fence from 'waypoint 1' to 'waypoint 3'." in warned


def test_an_old_fence_is_read_and_a_damaged_one_refused():
    corners = [[45, 6], [47, 6], [46, 8]]
    [polygon] = read(FENCED | {"geoFence": {"version": 1, "polygon": corners}}).fence.polygons
    assert polygon == (True, ((6, 45), (6, 47), (8, 46)))
    assert "geoFence" in refusal(FENCED | {"geoFence": {"polygons": [{"polygon": corners}]}})
    assert "corners" in refusal(FENCED | {"geoFence": {"polygon": corners[:2]}})


@pytest.mark.parametrize("inclusion", [True, False])
@pytest.mark.parametrize("lon", [7, 180])
def test_breaches_agree_with_a_walk_along_each_leg(inclusion, lon):
    rng = np.random.default_rng(0)
    angles = np.linspace(0, 2 * np.pi, 9, endpoint=False)
    star = (lon, 46) + rng.uniform(0.002, 0.012, (9, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    path = np.add((lon, 46), rng.uniform(-0.008, 0.008, (60, 2)))
    walks = np.linspace(path[:-1], path[1:], 500)
    points = walks.reshape(-1, 2)

    def wrapped(positions):
        return np.add(positions, (180, 0)) % 360 - (180, 0)

    zones = {
        "polygons": ({"corners": wrapped(star)}, Outline(star).contains_points(points)),
        "circles": (
            {"centre": (lon, 46), "radius": 500},
            GLOBE.inv(*points.T, *np.tile((lon, 46), (len(points), 1)).T)[2] < 500,
        ),
    }
    for kind, (zone, inside) in zones.items():
        expected = (inside != inclusion).reshape(walks.shape[:2]).any(axis=0)
        found = breaches(as_fence({kind: [zone | {"inclusion": inclusion}]}), wrapped(path))
        assert found.tolist() == expected.tolist() and 0 < expected.sum() < len(expected)
