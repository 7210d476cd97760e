"""The JavaScript and CSS in web/, ready to hand to a browser."""

import re
from functools import cache
from pathlib import Path

WEB = Path(__file__).parent / "web"
SHARED_STYLES = ("base", "map", "chart", "formula", "player")
_IMPORT = re.compile(r'^import \{[^}]*\} from "([\w./]+)";\n', re.MULTILINE)


@cache
def script(name: str) -> str:
    """The module web/NAME.js as one text, after the modules that it imports.

    A widget and a replay page can each carry only one module, so names must be unique across the files.
    """
    sources: dict[Path, str] = {}

    def add(module: Path) -> None:
        if module not in sources:
            source = module.read_text(encoding="utf-8")
            for imported in _IMPORT.findall(source):
                add((module.parent / imported).resolve())
            sources[module] = _IMPORT.sub("", source)

    add((WEB / f"{name}.js").resolve())
    return "\n".join(sources.values())


@cache
def stylesheet(*names: str) -> str:
    """The files web/styles/NAME.css as one text. By default, those that every part needs."""
    files = (WEB / "styles" / f"{name}.css" for name in names or SHARED_STYLES)
    return "".join(file.read_text(encoding="utf-8") for file in files)
