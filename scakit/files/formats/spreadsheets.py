"""Plans and scenarios out as CSV or a workbook. `files.tables` reads them."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from scakit.files.formats.itinerary import HEIGHT_TITLES, TIMES, Itinerary
from scakit.files.formats.markup import legal
from scakit.files.writing import atomic, write_rows
from scakit.problem import Plan, Scenario


def write_csv(thing: Scenario | Plan, path: Path) -> None:
    write_rows(_rows(Itinerary(thing)), path)


def write_workbook(thing: Scenario | Plan, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    def cell(value: Any) -> Any:
        if not isinstance(value, str | float) or value == "":
            return None if value == "" else value
        # openpyxl would round a number to 16 digits, and store text that starts with = as a formula.
        is_text = isinstance(value, str)
        text = re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", legal(value)) if is_text else repr(value)
        written = WriteOnlyCell(sheet, text)
        written.data_type = "s" if is_text else "n"
        return written

    with atomic(path) as draft, draft.open("wb") as file:
        book = Workbook(write_only=True)
        sheet = book.create_sheet("scakit")
        for row in _rows(Itinerary(thing)):
            sheet.append([cell(value) for value in row])
        book.save(file)


def _rows(itinerary: Itinerary) -> Iterator[list[Any]]:
    return _visits(itinerary) if itinerary.plan else _places(itinerary)


def _places(itinerary: Itinerary) -> Iterator[list[Any]]:
    records, scenario = itinerary.properties(), itinerary.scenario
    titles = list(records[0] | records[-1])[2:]
    yield ["kind", "name", *itinerary.axes(), *titles, *["crs"] * bool(scenario.crs)]
    for record, place in zip(records, itinerary.starts + itinerary.places, strict=False):
        cells = [*place.position, *map(record.get, titles), *[scenario.crs] * bool(scenario.crs)]
        yield [record["kind"], record["name"], *cells]


def _visits(itinerary: Itinerary) -> Iterator[list[Any]]:
    """A row for each task. The leg to a robot's end is in the row of its last task."""
    scenario, details = itinerary.scenario, itinerary.details()
    axes = ["longitude", "latitude"] if scenario.on_globe else ["x", "y"]
    height, has_ends = HEIGHT_TITLES[scenario.height_reference], bool((scenario.end_points >= 0).any())
    titles = ["robot", "order", "task", "task_name", TIMES[0], "unit", *axes, *TIMES[1:]]
    titles += ["end_time"] * has_ends + [height] * (scenario.heights is not None)
    titles += ["path", *["end_path"] * has_ends] * (scenario.terrain is not None)
    yield titles
    for start, route in zip(itinerary.starts, itinerary.routes, strict=True):
        rows: list[dict[str, Any]] = []
        here = start.position
        for point, place, times, corners in route:
            line = [here, *corners, (here := place.position)] if "path" in titles else []
            path = f"LINESTRING ({', '.join(f'{x!r} {y!r}' for x, y in line)})"
            if point in details:
                own = {"task_name": place.name, axes[0]: place.position[0], axes[1]: place.position[1]}
                rows.append(details[point] | own | {height: place.height, "path": path})
            else:
                rows[-1] |= {"end_time": times.get(TIMES[0]), "end_path": path}
        yield from ([row.get(title) for title in titles] for row in rows)
