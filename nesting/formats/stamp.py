"""The comment by which a DXF or SVG file is known as our own output, untouched since it was written.

Such a file can be made again, so it is the only kind in a folder of drawings that an output may replace.
"""

import re
import zlib

_WORDS = "Written by polygon-nesting, checksum"
_STAMP = re.compile(rf"\A999\n{_WORDS} (\w{{8}})\n|<!-- {_WORDS} (\w{{8}}) -->\n\Z".encode())


def stamped(text: str) -> str:
    """The text of a whole DXF or SVG file, with its stamp."""
    comment = f"{_WORDS} {_checksum(text.encode('utf-8', 'backslashreplace'))}"
    return f"{text}<!-- {comment} -->\n" if text.startswith("<") else f"999\n{comment}\n{text}"


def is_stamped(data: bytes) -> bool:
    if _WORDS.encode() not in data[:100] + data[-100:]:
        return False
    data = data.replace(b"\r\n", b"\n")
    stamp = _STAMP.match(data) or _STAMP.search(data, max(len(data) - 100, 0))
    return stamp is not None and (stamp[1] or stamp[2]).decode() == _checksum(data.replace(stamp[0], b"", 1))


def _checksum(data: bytes) -> str:
    return format(zlib.crc32(data.replace(b"\r\n", b"\n")), "08x")
