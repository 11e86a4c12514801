"""The quickest way through a long file: lines of bare numbers, parsed with no text for each."""

import struct
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

_IN_NUMBERS = "0123456789+-eE "


class PlainCells(Sequence[str]):
    """Cells whose `values` are known, for the decimal `mark`. Their text is made only if asked."""

    def __init__(
        self, values: NDArray[np.float64], mark: str, texts: Callable[[], list[str]]
    ) -> None:
        self.values, self.mark, self._make_texts = values, mark, texts

    @cached_property
    def _texts(self) -> list[str]:
        return self._make_texts()

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> Iterator[str]:
        return iter(self._texts)

    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return PlainCells(self.values[index], self.mark, lambda: self._texts[index])
        return self._texts[index]


def plain_cells(chunk: str, delimiter: str, width: int) -> PlainCells | None:
    """The cells of `chunk`, row after row, if each of its lines is `width` bare numbers."""
    if not (chunk.isascii() and chunk.endswith("\n")):
        return None
    mark = "," if delimiter != "," and "," in chunk else "."
    between = chunk.encode().translate(None, (_IN_NUMBERS + mark).replace(delimiter, "").encode())
    rows = len(between) // width
    if between != (delimiter * (width - 1) + "\n").encode() * rows:
        return None
    listed = chunk[:-1].replace(mark, ".").replace(delimiter, ",").replace("\n", ",")
    try:
        # A JSON parser gives the same floats as `float` in a third of the time.
        values = np.frombuffer(struct.pack(f"{rows * width}d", *orjson.loads(f"[{listed}]")))
    except (ValueError, struct.error):
        return None
    return PlainCells(values, mark, lambda: chunk[:-1].replace("\n", delimiter).split(delimiter))
