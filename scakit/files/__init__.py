"""Users' files in, plans out. docs/formats.md describes every format."""

from scakit.files.detection import SUFFIXES
from scakit.files.export import save
from scakit.files.loading import example, load, load_bytes, load_result
from scakit.files.writing import atomic, write_csv, write_text

__all__ = [
    "SUFFIXES",
    "atomic",
    "example",
    "load",
    "load_bytes",
    "load_result",
    "save",
    "write_csv",
    "write_text",
]
