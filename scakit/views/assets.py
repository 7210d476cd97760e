"""The JavaScript and CSS in web/, ready to hand to a browser."""

import re
from functools import cache
from pathlib import Path

WEB = Path(__file__).parent / "web"
_IMPORT = re.compile(r'^import \{[^}]*\} from "\./(\w+)\.js";\n', re.MULTILINE)


@cache
def script(name: str) -> str:
    """The module web/NAME.js as one text, after the modules that it imports.

    A widget and a replay page can each carry only one module, so names must be unique across the files.
    """
    sources: dict[str, str] = {}

    def add(module: str) -> None:
        if module not in sources:
            source = (WEB / f"{module}.js").read_text(encoding="utf-8")
            for imported in _IMPORT.findall(source):
                add(imported)
            sources[module] = _IMPORT.sub("", source)

    add(name)
    return "\n".join(sources.values())


@cache
def stylesheet(name: str = "views") -> str:
    return (WEB / f"{name}.css").read_text(encoding="utf-8")
