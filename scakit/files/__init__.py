"""Users' files in, plans out. docs/formats.md describes every format."""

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
