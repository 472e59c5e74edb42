"""A user's file as bytes, and bytes as text."""

import codecs
import re
from pathlib import Path

from cyclewise.schemas.errors import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Bytes that make sense where they stand in only one of the two: accents in words, no-break spaces, the euro.
_MAC_ROMAN = re.compile(rb"\d\xca|\xca\d|\xdb ?/|[A-Za-z][\x87-\x8a\x8c-\x90\x9f\xbe\xbf][a-z]")
_WINDOWS = re.compile(rb"\d\xa0|\xa0\d|\x80 ?/|[A-Za-z][\xdf-\xfc][a-z]")


def too_large(limit_bytes: int, *, unpacked: bool = False) -> InputError:
    verb = "unpacks to more than" if unpacked else "is larger than"
    return InputError(f"{verb} the limit of {limit_bytes / 2**20:g} MiB; cut it down or split it")


def read_bytes(path: Path, limit_bytes: int) -> bytes:
    try:
        if path.stat().st_size > limit_bytes:
            raise too_large(limit_bytes)
        # A pipe has no size, so the limit is held while reading too.
        content = bytearray()
        with path.open("rb") as file:
            while block := file.read(2**22):
                content += block
                if len(content) > limit_bytes:
                    raise too_large(limit_bytes)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); check the path") from None
    return bytes(content)


def decode(content: bytes) -> str:
    """By byte-order mark, else UTF-16 by its zero bytes, else UTF-8, else Windows-1252 or Mac Roman."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None:
        even, odd = content[:400:2], content[1:400:2]
        if odd.count(0) > len(odd) / 2 > even.count(0):
            encoding = "utf-16-le"
        elif even.count(0) > len(even) / 2 > odd.count(0):
            encoding = "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"is cut short or damaged (not valid {encoding}); save it again") from None
        text = _not_utf8(content)
    # A logger that loses power pads its file with zeros; DOS ends one with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError("is not a text file; save it as text in UTF-8")
    return text


def _not_utf8(content: bytes) -> str:
    """A stray byte in UTF-8 does not make the rest of the file Windows-1252."""
    text = content.decode(errors="replace")
    stray = text.count("\ufffd")
    valid = len(text) - len(text.encode("ascii", errors="ignore")) - stray
    if valid < stray:
        mac, windows = (len(signs.findall(content[:100_000])) for signs in (_MAC_ROMAN, _WINDOWS))
        return content.decode("mac_roman" if mac > windows else "cp1252", errors="replace")
    as_windows = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
    return content.decode(errors="surrogateescape").translate(as_windows)
