"""Bytes to text: the one place that knows byte-order marks, UTF-16 and legacy code pages."""

import codecs
import re
from collections.abc import Collection
from typing import NamedTuple

from dryerdaq.errors import InputError

_MARKS = (  # UTF-32 first, as its little-endian mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Most likely first. UTF-8 is here for a good file with a few bytes of line noise in it.
_CODE_PAGES = (
    "cp1252", "utf-8", "gb18030", "cp932", "cp949", "cp950", "cp1250", "cp1251", "cp1254",
    "cp1253", "cp1257", "cp874", "cp1256", "cp1255", "cp850", "mac_roman",
)  # fmt: skip
_SIGNS = ("°c", "°f", "℃", "m²")
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]")
_HEAD = 1 << 16


class Decoded(NamedTuple):
    text: str
    guessed: str | None
    """The code page, where the file neither marks one nor is UTF-8."""


def decode(data: bytes, name: str) -> str:
    """The text of the file `name`, with no byte-order mark and every line ended by \\n."""
    return decode_expecting(data, name).text


def decode_expecting(
    data: bytes, name: str, words: Collection[str] = (), encoding: str | None = None
) -> Decoded:
    """As `decode`. Of the legacy code pages it takes the one that shows most of `words`."""
    guessed = None
    if encoding := encoding or _marked(data):
        try:
            # A file cut short may end within a character.
            text = data.decode(encoding, "replace")
        except (LookupError, UnicodeError):
            raise InputError(
                f"{encoding!r} is not a known encoding. Write it like cp1250 or gbk."
            ) from None
    elif len(_CONTROL.findall(data, 0, _HEAD)) > 4 + min(len(data), _HEAD) // 50:
        raise InputError(f"{name} is not a text file. Save it as text, in UTF-8.")
    else:
        try:
            text = data.decode()
        except UnicodeDecodeError:
            guessed = _code_page(data[:_HEAD], words)
            text = data.decode(guessed, "replace")
    # A power cut leaves NULs, DOS a Ctrl-Z, and joining files a mark in the middle.
    for junk in "\0\x1a\ufeff":
        if junk in text:
            text = text.replace(junk, "")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return Decoded(text, guessed)


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a NUL beside every ASCII character.
    head = data[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(head: bytes, words: Collection[str]) -> str:
    """Statistical detectors need prose, and a log has a few words: so look for known ones."""
    foreign = b"\n".join(line for line in head.splitlines() if not line.isascii())
    wanted = [word.lower() for word in (*words, *_SIGNS) if not word.isascii()]

    def shown(code_page: str) -> tuple[int, bool]:
        text = foreign.decode(code_page, "replace").lower()
        letters = sum(len(word) for word in wanted if word in text)
        # Read as cp1252, the UTF-8 for a degree sign also shows one.
        return letters, letters > 0 and code_page == "utf-8"

    return max(_CODE_PAGES, key=shown)
