"""What reaches the terminal. Nothing in a user's text is markup or a control sequence here."""

from __future__ import annotations

import logging
import math
import os
import re
import sys
import threading
import time
from collections.abc import Container, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ballcover.runtime.run import Progress

# Control characters, and those that reverse the direction of the text that follows.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_ERASE_LINE = "\r\x1b[K"
REDRAW_SECONDS = 0.1
WIDEST_TEXT = 40


def plain(text: object) -> str:
    """`text` on one line, with control characters spelled out."""
    return _UNSAFE.sub(lambda found: ascii(found[0])[1:-1], str(text))


def figure(value: float, digits: int = 7) -> str:
    """A number to read at a glance. Large ones stay whole, up to 15 digits."""
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e15 else f"{value:.{digits}g}"


def percent(gap: float) -> str:
    """A gap, rounded up so that it never claims more than is proven."""
    return f"{math.ceil(round(gap * 1e4, 2)) / 100:.2f}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def say(*lines: str) -> None:
    for line in lines:
        print(plain(line))


def tell(message: object) -> None:
    """A message for the person at the terminal, which a pipe does not carry."""
    erase = _ERASE_LINE if _can_redraw() else ""
    sys.stderr.write(erase + "".join(f"{plain(line)}\n" for line in str(message).split("\n")))


def table(
    headers: Sequence[str], rows: Iterable[Sequence[str]], texts: Container[str]
) -> Iterator[str]:
    """The lines of a table. The columns named in `texts` align left, and may be shortened."""
    from rich.cells import cell_len, set_cell_size

    def fitted(header: str, *cells: str) -> list[str]:
        column = [plain(cell) for cell in (header, *cells)]
        width = max(map(cell_len, column))
        if header not in texts:
            return [" " * (width - cell_len(cell)) + cell for cell in column]
        width = min(width, WIDEST_TEXT)
        cut = (c if cell_len(c) <= width else set_cell_size(c, width - 3) + "..." for c in column)
        return [set_cell_size(cell, width) for cell in cut]

    columns = [fitted(*column) for column in zip(headers, *rows, strict=True)]
    return ("  ".join(cells).rstrip() for cells in zip(*columns, strict=True))


def _can_redraw() -> bool:
    return sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


class Notices(logging.Handler):
    """Shows the library's warnings above the live line."""

    def emit(self, record: logging.LogRecord) -> None:
        tell(record.getMessage())


class LiveLine:
    """One line on standard error that follows the work, if that is a terminal."""

    def __init__(self, text: str, quiet: bool = False) -> None:
        self.text = text
        self.topic = ""
        self._shown = _can_redraw() and not quiet
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._redraw, daemon=True)

    def __enter__(self) -> LiveLine:
        if self._shown:
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._shown:
            self._done.set()
            self._thread.join()
            print(_ERASE_LINE, end="", file=sys.stderr, flush=True)

    def follow(self, progress: Progress) -> None:
        _, cost, bound = progress
        if math.isfinite(cost):
            gap = (cost - bound) / cost if cost else 0.0
            self.text = f"cost {figure(cost)}  bound {figure(bound)}  gap {percent(gap)}"
        else:
            self.text = f"no cover yet  bound {figure(bound)}"

    def _redraw(self) -> None:
        began = time.monotonic()
        while not self._done.wait(REDRAW_SECONDS):
            line = plain(
                f"{time.monotonic() - began:5.1f} s  " + f"{self.topic}  {self.text}".strip()
            )
            width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
            print(_ERASE_LINE + line[: width - 1], end="", file=sys.stderr, flush=True)
