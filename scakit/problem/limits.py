"""Sizes past which a scenario is refused. Each algorithm's own limit is in `auctions.catalogue`."""

MAX_TASKS = 200_000
MAX_ROBOTS = 1_000
MAX_MATRIX_POINTS = 6_000  # 288 MB of distances
MAX_MAGNITUDE = 1e60  # of a coordinate, distance, speed or 1/speed, so that squares and sums stay finite
