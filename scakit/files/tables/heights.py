"""What the heights in a table are measured from: a column says so for each row, or else their title does."""

from scakit.files.sites import Rule, Sites
from scakit.files.source import Reading
from scakit.files.tables.columns import Column
from scakit.files.tables.headers import words_of
from scakit.files.tables.table import text_of

# The titles that `save` writes, by what the heights are above.
HEIGHT_TITLES = {
    "": "height (m)",
    "sea": "elevation (m)",
    "start": "altitude above start (m)",
    "ground": "height above ground (m)",
}
_WORDS = {
    "ground": {"agl", "ground", "terrain"},
    "start": {"rel", "relative", "home", "start"},
    "sea": {"amsl", "msl", "asl", "sea", "abs", "absolute", "gps", "ele", "elev", "elevation"},
}


def reference_in(text: str) -> str:
    """Which of ground, start and sea the words of a title or a cell name, if any."""
    words = set(words_of(text[:200]))
    return next((reference for reference, own in _WORDS.items() if own & words), "")


def read_height_references(columns: dict[str, Column], sites: Sites, reading: Reading) -> None:
    """Give each row that has a height its reference, as the rule "height_reference"."""
    if not (heights := sites.values("height")):
        return
    column = columns["height"]
    by_title = reference_in(column.title.text)
    if "sea level" in text_of(column.cells[min(heights)]).lower():  # as EXIF tools write it
        by_title = "sea"
    references = dict.fromkeys(heights, by_title)
    if column.title.text == HEIGHT_TITLES["start"]:  # under this title, `save` gives a start its elevation
        references |= {row: "sea" for row in heights if sites.kinds[row] != "task" and heights[row] != 0}
    if "height_reference" in columns:
        for row, reference in _stated(columns["height_reference"], list(heights), reading).items():
            if reference is None:
                del heights[row]
            else:
                references[row] = reference
    sites.rules["height_reference"] = Rule(column.title.text, references)


def _stated(column: Column, rows: list[int], reading: Reading) -> dict[int, str | None]:
    """What a column of references says. None is KML's "clampToGround", under which there is no height."""
    texts = {row: text for row in rows if (text := text_of(column.cells[row]))}
    meanings = {t: None if t.lower().startswith("clamp") else reference_in(t) for t in set(texts.values())}
    if "" in meanings.values():
        reading.unused([column.title.text], "it must say sea, start or ground")
        return {}
    return {row: meanings[text] for row, text in texts.items()}
