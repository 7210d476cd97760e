"""Sizes past which a file is refused. The limits on tasks, robots and matrices are in `problem.limits`."""

from scakit.problem.limits import MAX_ROBOTS, MAX_TASKS

MAX_BYTES = 400_000_000  # on disk, and once unpacked; the largest saved matrix takes 384 MB
MAX_RATIO = 200  # how far a packed file of over 10 MB may grow; real workbooks grow 5 to 30 times
MAX_ROWS = MAX_TASKS + MAX_ROBOTS
MAX_FEATURES = MAX_ROWS + 2 * MAX_ROBOTS  # an exported plan has routes and ends too
MAX_LINES = 2_000_000  # of a table, blank ones included
MAX_LINE_LENGTH = 1_000_000
MAX_CELLS = 50_000_000  # JSON records times their keys, or all of a workbook's sheets
MAX_SHEET_CELLS = 10_000_000  # from A1 to the last row and column in use
MAX_TITLE_ROWS = 100  # above the header
MAX_SHEETS = 200
MAX_NESTING = 64
MAX_JSON_VALUES = 10_000_000
MAX_XML_ELEMENTS = 1_000_000  # within one waypoint or placemark, with their attributes
MAX_XML_TAGS = 20_000_000  # opening and closing; the largest plan has about 14,000,000 as KML
MAX_XML_TAG_LENGTH = 1_000_000  # in bytes; of a comment too
MAX_XML_NAMES = 10_000  # different ones, of tags and attributes
MAX_REPEATED_TEXT = 100_000_000  # the names and data of placemarks with several points, once for each point
MAX_PLAN_LISTS = 1_000_000  # in a .plan, where each item and each corner of a fence or survey has one
MAX_ARCHIVE_FILES = 50_000
MAX_GRAPH_ELEMENTS = 5_000_000  # in GraphML; a real graph of 100 MB has fewer
MAX_GRAPH_KEYS = 1_000  # and as many graphs in a file, and attributes in an element
