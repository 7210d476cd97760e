"""A mission's items, and MAVLink's numbers for their commands and frames."""

from typing import Any, NamedTuple

WAYPOINT, RETURN_TO_LAUNCH, CHANGE_SPEED = 16, 20, 178
# A frame says what an altitude is above. A command without a position has NO_FRAME.
ABOVE_SEA, NO_FRAME, ABOVE_START, ABOVE_GROUND = 0, 2, 3, 10
FRAMES = {"sea": ABOVE_SEA, "start": ABOVE_START, "ground": ABOVE_GROUND}


class Item(NamedTuple):
    frame: int
    command: int
    params: list[Any]  # four of the command's own, then latitude, longitude and altitude

    @property
    def has_position(self) -> bool:
        """Latitude and longitude 0, 0 mean "where the vehicle is"."""
        return any(self.params[4:6])
