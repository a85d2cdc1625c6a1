"""Row numbers as users type them."""

from __future__ import annotations

import re
import unicodedata

import numpy as np

from .log import TerrainError

_DASHES = r"\-\u2010-\u2015\u2212\uff0d"
_PIECE = re.compile(rf"(\d+)(?: ?(?:[{_DASHES}]|\.\.) ?(\d+)(?: ?: ?(\d+))?)?")
# A space separates, unless it stands beside a mark that joins.
_SEPARATOR = re.compile(rf" ?[,;\uff0c\uff1b\u3001] ?|(?<![{_DASHES}.:]) (?![{_DASHES}.:])")
_LONGEST_NUMBER = 18


def parse_rows(text: str, count: int, noun: str = "row") -> np.ndarray:
    """The numbers in text such as "0, 10-20, 100-900:50", ascending and each once.

    Ranges include both ends, and step from the end that is typed first. Blank is all `count`.
    """
    # Pasted text can carry marks that do not show, such as a byte-order mark.
    visible = "".join(mark for mark in text if unicodedata.category(mark) != "Cf")
    spaced = " ".join(visible.split())
    chosen = np.full(count, not spaced)
    pieces = [piece for piece in _SEPARATOR.split(spaced) if piece]
    if spaced and not pieces:
        pieces = [spaced]
    for piece in pieces:
        try:
            chosen[_numbers(piece, count)] = True
        except ValueError as error:
            shown = piece if len(piece) <= 60 else f"{piece[:60]}…"
            raise TerrainError(
                f"“{shown}” {error}. This DEM has {noun}s 0 to {count - 1}. Give numbers and "
                f"ranges such as 0, 10-20, 100-900:50, or leave it blank for all {noun}s."
            ) from None
    return np.flatnonzero(chosen)


def _numbers(piece: str, count: int) -> slice:
    match = _PIECE.fullmatch(piece)
    if match is None:
        raise ValueError("is not a whole number from 0, or a range of them")
    typed = match[1], match[2] or match[1], match[3] or "1"
    if max(map(len, typed)) > _LONGEST_NUMBER:
        raise ValueError("is out of range")
    first, last, step = map(int, typed)
    if max(first, last) >= count:
        raise ValueError("is out of range")
    if step == 0:
        raise ValueError("has a step of 0")
    if first > last:
        first, last = last + (first - last) % step, first
    return slice(first, last + 1, step)
