"""XML in and out, for GPX and KML. Entities are refused, and only one place is in memory at a time."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from scakit.files.limits import MAX_NESTING, MAX_XML_ELEMENTS, MAX_XML_NAMES, MAX_XML_TAG_LENGTH, MAX_XML_TAGS
from scakit.files.source import Reading

_PIECE = 1 << 16  # characters that are parsed at a time
DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'


def count(text: str, name: str) -> int:
    """How many elements with a name that fits this pattern there are at most, without parsing any."""
    return sum(1 for _ in re.finditer(rf"<(?:[\w.-]++:)?{name}[\s/>]", text))


def check_tags(number: int, reading: Reading) -> None:
    if number > MAX_XML_TAGS:
        raise reading.error(f"The XML has more tags than the limit of {MAX_XML_TAGS:,}.")


def elements(text: str, reading: Reading, *names: str) -> Iterator[Element]:
    """Each element with one of these names, unless it lies in another. Tags lose their prefixes."""
    check_tags(text.count("<"), reading)
    collector = _Collector(names, reading)
    # Namespaces are not resolved, so a prefix that the file forgot to declare does no harm.
    names_seen: dict[str, str] = {}
    parser = expat.ParserCreate("utf-8", intern=names_seen)
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = collector.doctype
    parser.StartElementHandler, parser.EndElementHandler = collector.start, collector.end
    parser.CharacterDataHandler = collector.text
    text, bytes_fed = text.lstrip(), 0
    try:
        for first in range(0, len(text) + 1, _PIECE):
            piece = text[first : first + _PIECE].encode("utf-8", "replace")
            parser.Parse(piece, first + _PIECE > len(text))
            bytes_fed += len(piece)
            # expat reads an unfinished tag or comment from its beginning with each new piece.
            if bytes_fed - parser.CurrentByteIndex > MAX_XML_TAG_LENGTH:
                cause = f"A tag or comment is longer than the limit of {MAX_XML_TAG_LENGTH:,} bytes."
                raise reading.error(cause, f"line {parser.CurrentLineNumber}")
            if len(names_seen) > MAX_XML_NAMES:
                raise reading.error(f"The XML has more different names than the limit of {MAX_XML_NAMES:,}.")
            yield from collector.finished
            collector.finished.clear()
    except expat.ExpatError as error:
        raise reading.error(f"This is not valid XML: {error}.") from None


class _Collector:
    """What the parser calls. It builds the wanted elements, and lets all else pass."""

    def __init__(self, names: tuple[str, ...], reading: Reading) -> None:
        self.names, self.reading = names, reading
        self.finished: list[Element] = []
        self.depth = 0
        self.builder: TreeBuilder | None = None  # of the wanted element that is open
        self.its_depth = self.its_size = 0

    def doctype(
        self, name: str, system_id: str | None, public_id: str | None, has_declarations: bool
    ) -> None:
        if has_declarations:
            raise self.reading.error("The XML declares entities, which are not read. Remove its DOCTYPE.")

    def start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        self.depth += 1
        if self.builder is None and tag in self.names:
            self.builder, self.its_depth, self.its_size = TreeBuilder(), self.depth, 0
        if self.builder is not None:
            self.builder.start(tag, attributes)
            self.its_size += 1 + len(attributes)
        if self.depth > MAX_NESTING or self.its_size > MAX_XML_ELEMENTS:
            limits = f"{MAX_NESTING} levels, or {MAX_XML_ELEMENTS:,} elements in one place"
            raise self.reading.error(f"The XML is over the limit of {limits}.")

    def text(self, text: str) -> None:
        if self.builder is not None:
            self.builder.data(text)

    def end(self, name: str) -> None:
        if self.builder is not None:
            element = self.builder.end(name.rpartition(":")[2])
            if self.depth == self.its_depth:
                self.finished.append(element)
                self.builder = None
        self.depth -= 1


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
