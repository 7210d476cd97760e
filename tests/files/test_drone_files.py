"""Files as map tools, ground stations and drone apps write them."""

import io
import zipfile

import pytest
from autopilot import fly, load
from file_helpers import FIELD, least, read, read_with_warnings, refusal, save

import scakit as sk


def flown(tmp_path, name):
    """The frames and altitudes of the best mission at 5 m/s, and the seconds that it takes."""
    save(sk.solve(read(FIELD / name, speeds="5 m/s"), "exact"), path := tmp_path / "out.waypoints")
    return [(item.frame, round(item.z, 2)) for item in load(path)[2:]], fly(path)[-1].departure


@pytest.mark.parametrize(
    ("name", "levels", "seconds"),
    [
        ("v120.waypoints", [(3, 25)] * 3, 64.478),
        ("mixed.waypoints", [(3, 40), (10, 60), (10, 60)], 66.717),
        ("clamped.kml", [(3, 0)] * 3, 44.478),
        ("dji_pilot.kmz", [(3, 40), (3, 50), (3, 60)], 134.478),
        ("dji_fly.kmz", [(3, 40), (3, 50), (3, 60)], 134.478),
        ("litchi.csv", [(10, 30.48)] * 3, 134.478),
    ],
)
def test_heights_and_stays_reach_the_mission(tmp_path, name, levels, seconds):
    assert flown(tmp_path, name) == (levels, pytest.approx(seconds, abs=0.001))


@pytest.mark.parametrize(
    ("name", "tasks", "metres"), [("type.gpx", 2, 2223.9), ("linked.kmz", 3, 222.39), ("xsi.kml", 3, 222.39)]
)
def test_ordinary_files_are_read_without_a_warning(name, tasks, metres):
    assert (read(FIELD / name).num_tasks, *least(FIELD / name)) == (
        tasks,
        pytest.approx(metres, abs=0.01),
        "",
    )


def kml(*parts, head=""):
    return f"<kml {head}><Document>{''.join(parts)}</Document></kml>"


def pin(position, mode="", more=""):
    mode = f"<altitudeMode>{mode}</altitudeMode>" if mode else ""
    return f"<Placemark>{more}<Point>{mode}<coordinates>{position}</coordinates></Point></Placemark>"


def link(target):
    return f"<NetworkLink><Link><href>{target}</href></Link></NetworkLink>"


def kmz(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return buffer.getvalue()


def test_each_pin_has_its_own_altitude_mode():
    pins = pin("7,46,600", "absolute"), pin("7,47,30", "relativeToGround"), pin("7 ,\n48, 1650")
    scenario, warned = read_with_warnings(kml(*pins))
    assert (scenario.heights[:2].tolist(), scenario.height_references[:3]) == (
        [600, 30],
        ("sea", "ground", ""),
    )
    assert "Altitudes were left out" in warned[0]


def test_links_are_followed_once_and_only_inside_the_archive(tmp_path):
    (tmp_path / "beside.kml").write_text(kml(pin("9,49")))
    files = {
        "doc.kml": kml(link("my%20files/a.kml"), link("beside.kml"), link("my files/a.kml")),
        "my files/a.kml": kml(pin("7,46"), link("../doc.kml"), link("b.kml")),
        "my files/b.kml": kml(pin("7,47")),
        "spare.kml": kml(pin("7,48")),
    }
    (tmp_path / "a.kmz").write_bytes(kmz(files))
    scenario, warned = read_with_warnings(tmp_path / "a.kmz")
    assert scenario.tasks.tolist() == [[7, 46], [7, 47]]
    assert "'beside.kml': links are followed only" in warned[0] and "'spare.kml'" in warned[1]
    (tmp_path / "a.kml").write_text(kml(link("beside.kml")))
    assert "links are followed only" in refusal(tmp_path / "a.kml")


def test_djis_template_has_a_shared_height_and_the_ellipsoid_is_no_frame():
    def template(mode):
        own = "<w:height>{}</w:height><w:useGlobalHeight>{}</w:useGlobalHeight>".format
        settings = f"<w:heightMode>{mode}</w:heightMode><w:globalHeight>80</w:globalHeight>"
        photo = "<w:actionActuatorFunc>takePhoto</w:actionActuatorFunc>"
        pins = pin("7,46", more=own(20, 1) + photo), pin("7,47", more=own(35, 0))
        return kml(settings, *pins, head='xmlns:w="http://www.dji.com/wpmz/1.0.2"')

    scenario, warned = read_with_warnings(template("aboveGroundLevel"))
    assert (scenario.heights[:2].tolist(), scenario.height_reference) == ([80, 35], "ground")
    assert "'takePhoto'" in warned[0]
    scenario, warned = read_with_warnings(template("WGS84"))
    assert scenario.heights is None and "'WGS84'" in warned[0]


def test_litchi_adds_up_its_stays_and_has_a_mode_for_each_row():
    rows = ["latitude;longitude;altitude(m);actiontype1;actionparam1;actiontype2;actionparam2;altitudemode"]
    rows += ["46;7;30;0;1500;0;2000;0", "46,1;7;40;4;90;-1;0;1", "46,2;7;50;;;0;4000;0"]
    scenario, warned = read_with_warnings("\n".join(rows), speeds="5 m/s")
    assert scenario.service_times.tolist() == [3.5, 0, 4]
    assert scenario.height_references[:3] == ("start", "ground", "start")
    assert "only the stays" in warned[0]


@pytest.mark.parametrize("mark", ".,")
def test_litchis_codes_may_have_a_zero_fraction(mark):
    header = "latitude;longitude;altitude(m);actiontype1;actionparam1;altitudemode\n"
    rows = "46.0;7.0;30.0;0.0;2000.0;1.0\n46.1;7.0;30.0;-1.0;0.0;0.0".replace(".", mark)
    scenario = read(header + rows, speeds="5 m/s")
    assert (scenario.service_times.tolist(), scenario.height_references[:2]) == ([2, 0], ("ground", "start"))


def test_a_stop_of_a_garmin_route_is_a_service_time():
    stop = "<extensions><trp:ViaPoint><trp:StopDuration>PT15M</trp:StopDuration></trp:ViaPoint></extensions>"
    points = f'<rtept lat="46" lon="7"/><rtept lat="46.01" lon="7">{stop}</rtept><rtept lat="46.02" lon="7"/>'
    route = f'<gpx xmlns:trp="http://www.garmin.com/xmlschemas/TripExtensions/v1"><rte>{points}</rte></gpx>'
    assert least(route, speeds="36 km/h")[0] == pytest.approx(900 + 222.39, abs=0.01)
