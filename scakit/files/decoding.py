"""From bytes to text: byte-order marks, code pages and line ends."""

import codecs
import re
from contextlib import suppress
from itertools import islice

from scakit.errors import brief
from scakit.files.source import Reading

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = re.compile("[^\0-\x7f\xa0°º²³µ£€§·×«»–—‘’“”…ßÀ-ÖØ-öø-ÿ]|[a-z][À-Þ]|[A-Z][À-Þ][a-z]|[a-z]…[a-z]")
_OTHER_PAGES = "cp1251 koi8_r cp1253 cp1255 cp1256 cp932 gb18030 big5 cp949 cp874"
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["'](?!utf)([-\w]+)""", re.I)


def decode(data: bytes, reading: Reading) -> str:
    """The text, with "\\n" for every line end."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    declared = found[1].decode() if (found := _DECLARED.match(data, 0, 200)) else None
    encoding = marked or reading.encoding or _wide_encoding(data) or declared
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            line = data.count(b"\n", 0, error.start) + 1
            raise reading.error(f"The text is not valid {encoding}.", f"line {line}") from None
        text = _mended(data, reading) or _guess(data, reading)
    except (LookupError, ValueError):
        raise reading.error(f"Unknown encoding {brief(encoding)}. Try utf-8, cp1252 or cp1251.") from None
    text = text.replace("\ufeff", "").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise reading.error("This is not text: it holds a zero byte.", f"line {line}")
    return re.sub(r"(?m)^```\w*$", "", text) if "```" in text[:100] else text  # copied out of a page


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark, which shows in where the zero bytes fall."""
    sample = data[:400]
    zeros = "".join("0" if sample[i::4].count(0) > len(sample) / 8 else "x" for i in range(4))
    return {"x0x0": "utf-16-le", "0x0x": "utf-16-be", "x000": "utf-32-le", "000x": "utf-32-be"}.get(zeros)


def _mended(data: bytes, reading: Reading) -> str | None:
    """UTF-8 with a few bytes of Windows-1252 in it, as when two editors have had their turn."""
    text = data.decode("utf-8", "surrogateescape")
    strays = len(text) - len(text.encode("utf-8", "ignore").decode())
    if len(text) - len(text.encode("ascii", "ignore")) < 2 * strays:
        return None
    line = text.count("\n", 0, re.search("[\udc80-\udcff]", text).start()) + 1  # type: ignore[union-attr]
    reading.warn("The text is UTF-8 but for a few bytes, which were read as cp1252.", f"line {line}")
    return text.translate({0xDC00 + i: bytes([i]).decode("cp1252", "replace") for i in range(128, 256)})


def _guess(data: bytes, reading: Reading) -> str:
    """Decode a legacy code page. A wrong guess can only misspell names, and it is announced."""
    pieces = islice(re.finditer(rb"(?:[A-Za-z]|[\x80-\xff][@-~]?){1,100}", data), 1_000_000)
    words = list(islice((piece[0] for piece in pieces if not piece[0].isascii()), 300))
    sample = b"\n".join(words)
    pages = ["cp1252", "mac_roman", "cp850"]
    runs = re.findall(rb"[\x80-\xff]{3,}|(?:[\x81-\x9f][@-~\x80-\xfc]){2,}", sample)
    if sum(map(len, runs)) > len(sample) / 3:  # not a Latin script
        from charset_normalizer import from_bytes

        pages = [match.encoding for match in from_bytes(sample, cp_isolation=_OTHER_PAGES.split())]
    else:
        # Statistical detectors need more text than a few names give. Take the page that spells usual letters.
        pages = [page for page in pages if not _WESTERN.search(sample.decode(page, "replace"))]
    for page in [*pages, "cp1252", "cp1250", "latin-1"]:  # the last takes any bytes
        with suppress(UnicodeDecodeError):
            text = data.decode(page)
            break
    example = f", as in {brief(words[0].decode(page, 'replace').strip())}" if words else ""
    reading.warn(
        f"The text is not UTF-8, and was read as {page}{example}. If that is wrong, give the encoding."
    )
    return text
