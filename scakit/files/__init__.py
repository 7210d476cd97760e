"""Users' files in, plans out. docs/formats.md describes every format.

`load` takes a file through five steps:

1. `source` fetches its bytes within the limits, and `decoding` makes text of them.
2. `formats` tells the format from the contents, and its reader gives rows: for CSV, `formats.delimited`.
3. `tables` finds the header and reads each column. The result is `Sites`: the places, with their rules.
4. `fleet` says who the robots are and where they start.
5. `assembly` makes the `Scenario`. It has the units from `conversion`, the rules that go by names from
   `task_rules`, and any map from `terrain`.

Each step gets a `Reading`, which has the file's name and the user's options, and takes its warnings.
"""

from scakit.files.export import save
from scakit.files.formats import SUFFIXES
from scakit.files.loading import example, load, load_bytes, load_result
from scakit.files.terrain import load_terrain
from scakit.files.writing import atomic, write_csv, write_text

__all__ = [
    "SUFFIXES",
    "atomic",
    "example",
    "load",
    "load_bytes",
    "load_result",
    "load_terrain",
    "save",
    "write_csv",
    "write_text",
]
