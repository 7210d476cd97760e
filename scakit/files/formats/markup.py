"""XML in and out, for GPX and KML. Entities are refused, and only one place is in memory at a time."""

import io
import re
from collections.abc import Iterator
from typing import Any

from scakit.files.limits import MAX_NESTING, MAX_XML_ELEMENTS
from scakit.files.source import Reading

DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'


def count(text: str, name: str) -> int:
    """How many elements of this name there are at most, without parsing any."""
    return sum(1 for _ in re.finditer(rf"<(?:[\w.-]+:)?{name}[\s/>]", text))


def elements(text: str, reading: Reading, *names: str) -> Iterator[Any]:
    """Each element with one of these names, its tags stripped of their namespaces."""
    from defusedxml import DefusedXmlException, ElementTree

    parents: list[Any] = []
    inside = size = 0
    try:
        for event, element in ElementTree.iterparse(io.StringIO(text.lstrip()), ("start", "end")):
            if event == "start":
                element.tag = element.tag.rpartition("}")[2]
                parents.append(element)
                inside, size = inside + (element.tag in names), size + 1 if inside else 0
                if len(parents) > MAX_NESTING or size > MAX_XML_ELEMENTS:
                    limits = f"{MAX_NESTING} levels, or {MAX_XML_ELEMENTS:,} elements in one place"
                    raise reading.error(f"The XML is over the limit of {limits}.")
                continue
            parents.pop()
            if element.tag in names:
                inside -= 1
                yield element
            if parents and not inside:
                parents[-1].remove(element)
    except DefusedXmlException:
        raise reading.error("The XML declares entities, which are not read. Remove its DOCTYPE.") from None
    except ElementTree.ParseError as error:
        raise reading.error(f"This is not valid XML: {error}.") from None


def legal(text: str) -> str:
    """Text without the characters that XML cannot hold, even escaped."""
    return re.sub("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", "\ufffd", text)


def escaped(text: object) -> str:
    return legal(str(text)).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def tags(**values: object) -> str:
    """An element for each value that is not None."""
    return "".join(f"<{name}>{escaped(v)}</{name}>" for name, v in values.items() if v is not None)


def decimal(number: float) -> str:
    """A number without an exponent, which the schemas forbid. Ten places are a hundredth of a millimetre."""
    return f"{number:.10f}".rstrip("0").rstrip(".")
