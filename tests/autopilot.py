"""A small autopilot that flies written missions. It uses pymavlink and pyproj, and nothing of the kit's.

It goes in straight lines at the speed last set, turns and climbs in no time, and fails on any command
that it does not know.
"""

import json
import math
from typing import NamedTuple

from pymavlink import mavwp
from pymavlink.dialects.v20 import common as mav
from pyproj import Geod

GLOBE = Geod(a=6_371_008.8, f=0)
DEFAULT_SPEED = 13.0  # m/s, until the mission sets one


class Stop(NamedTuple):
    lon: float
    lat: float
    elevation: float  # above the sea
    arrival: float
    departure: float
    speed: float  # on the way there


def load(path):
    """The items as a vehicle gets them, home first: packed into MAVLink messages, and unpacked again."""
    loader = mavwp.MAVWPLoader()
    if path.suffix == ".waypoints":
        loader.load(str(path))
        fields = ("param1", "param2", "param3", "param4", "x", "y", "z")
        items = [(item.frame, item.command, [getattr(item, f) for f in fields]) for item in loader.wpoints]
    else:
        mission = json.loads(path.read_text())["mission"]
        items = [(mav.MAV_FRAME_GLOBAL, mav.MAV_CMD_NAV_WAYPOINT, [0] * 4 + mission["plannedHomePosition"])]
        for item in mission["items"]:
            items.append(
                (item["frame"], item["command"], [math.nan if p is None else p for p in item["params"]])
            )
    link, received = mav.MAVLink(None), []
    for index, (frame, command, (*params, lat, lon, altitude)) in enumerate(items):
        position = round(lat * 1e7), round(lon * 1e7), altitude
        message = link.mission_item_int_encode(1, 1, index, frame, command, 0, 1, *params, *position)
        received.append(link.decode(bytearray(message.pack(link))))
    return received


def fly(path, ground=lambda lon, lat: 0.0):
    """Where the vehicle is at home and then at each waypoint, and when. `ground` gives elevations."""
    first, *items = load(path)
    home = Stop(first.y / 1e7, first.x / 1e7, ground(first.y / 1e7, first.x / 1e7), 0.0, 0.0, 0.0)
    stops, speed = [home], DEFAULT_SPEED
    for item in items:
        here = stops[-1]
        if item.command == mav.MAV_CMD_DO_CHANGE_SPEED:
            assert (item.param1, item.param3) == (1, -1), "a ground speed, with the throttle left alone"
            speed = item.param2
            continue
        if item.command == mav.MAV_CMD_NAV_RETURN_TO_LAUNCH:
            lon, lat, elevation, hold = home.lon, home.lat, here.elevation, 0.0
        else:
            assert item.command == mav.MAV_CMD_NAV_WAYPOINT
            assert math.isnan(item.param4), "any other yaw turns the vehicle"
            lon, lat, hold = item.y / 1e7, item.x / 1e7, item.param1
            zero = {
                mav.MAV_FRAME_GLOBAL: 0.0,
                mav.MAV_FRAME_GLOBAL_RELATIVE_ALT: home.elevation,
                mav.MAV_FRAME_GLOBAL_TERRAIN_ALT: ground(lon, lat),
            }
            elevation = zero[item.frame] + item.z
        arrival = here.departure + GLOBE.inv(here.lon, here.lat, lon, lat)[2] / speed
        stops.append(Stop(lon, lat, elevation, arrival, arrival + hold, speed))
    return stops


def stop_at(stops, position):
    """The one stop after home that lies within 5 cm of a place."""
    [stop] = [stop for stop in stops[1:] if GLOBE.inv(stop.lon, stop.lat, *position)[2] < 0.05]
    return stop
