"""Sizes past which a scenario is refused. Each algorithm's own limit is in `auctions.algorithms`."""

MAX_TASKS = 200_000
MAX_ROBOTS = 1_000
MAX_MATRIX_POINTS = 6_000  # 288 MB of distances
MAX_TABLE_ENTRIES = 2 * MAX_MATRIX_POINTS**2  # in all robots' own tables together
MAX_CELLS = 25_000_000  # of a grid, free or not
MAX_NODES = 2_000_000  # a grid's free cells, or a graph's nodes
MAX_PATH_WORK = 200_000_000  # places times nodes: under a minute of shortest paths
MAX_MAGNITUDE = 1e60  # of a coordinate, distance, speed or 1/speed, so that squares and sums stay finite
