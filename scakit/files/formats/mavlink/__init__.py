"""MAVLink missions, as QGroundControl's .plan and as the plain text "QGC WPL" (.waypoints).

`reading` takes the places out of either file. On the way out, `mission` turns each route into commands at the
heights that `altitudes` chooses, `geofence` checks its legs, and `writing` lays it out as either file.
"""

from scakit.files.formats.mavlink.reading import is_plan, read_plan, read_waypoints
from scakit.files.formats.mavlink.writing import write_plan, write_waypoints

__all__ = ["is_plan", "read_plan", "read_waypoints", "write_plan", "write_waypoints"]
