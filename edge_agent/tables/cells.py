"""Reads one cell as text, a flag or a date. A cell that will not do raises ValueError with the rest of a sentence."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import UTC, date, datetime
from typing import Any

NO_VALUE = frozenset({"", "-", "–", "—", "nan", "n/a", "na", "null", "none", "#n/a", "#н/д", "н/д"})
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")

# Names that look the same must be the same, or one unit would silently become two.
_LOOK_ALIKES = str.maketrans("\xa0\u2007\u2009\u202f\u2011", "    -", "\0\xad\u200b\ufeff")
_YES = "1 true yes y on failed failure да так истина істина отказ відмова"
_NO = "0 false no n off censored suspended working нет ні ложь хибність исправен справний"
_FLAGS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
_FORMATTED_FLAG = re.compile(r"\+?([01])(?:[.,]0*)?(?:e[-+]?0+)?")  # as a number format shows it: 1,00 or 1E+00
_DATE = re.compile(r"(\d{1,4})([./-])(\d{1,2})\2(\d{1,4})(?:[ T]+(\d{1,2}):(\d\d)(?::(\d\d))?)?")
_MONTHS = 12
_LONGEST_QUOTE = 40


def quoted(cell: Any) -> str:
    text = str(cell).strip()
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")


def is_blank(cells: Sequence[Any]) -> bool:
    return all(cell is None or not str(cell).strip() for cell in cells)


def read_text(cell: Any) -> str:
    if cell is None:
        return ""
    if isinstance(cell, float) and cell.is_integer():  # a spreadsheet keeps bus 101 as 101.0
        return str(int(cell))
    text = str(cell).strip()
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", text).translate(_LOOK_ALIKES).strip()
    # The apostrophe is how our own exports keep text from becoming a formula.
    return text[1:] if text.startswith("'") and text.startswith(FORMULA_STARTS, 1) else text


def read_flag(cell: Any) -> bool:
    text = unicodedata.normalize("NFKC", read_text(cell)).casefold()
    if text in _FLAGS:
        return _FLAGS[text]
    if formatted := _FORMATTED_FLAG.fullmatch(text):
        return _FLAGS[formatted[1]]
    raise ValueError("is neither 1 (yes) nor 0 (no)")


def read_date(cell: Any) -> datetime:
    """A time with no zone is taken as UTC."""
    try:
        moment = datetime.fromisoformat(cell.isoformat() if isinstance(cell, date) else read_text(cell))
    except ValueError:
        moment = _read_local_date(read_text(cell))
    return moment.replace(tzinfo=moment.tzinfo or UTC)


def _read_local_date(text: str) -> datetime:
    not_a_date = ValueError("is not a date; write it like 2026-01-31 or 31.01.2026")
    match = _DATE.fullmatch(text)
    if not match or 4 not in (len(match[1]), len(match[4])):
        raise not_a_date
    first, month, last, *clock = (int(match[group] or 0) for group in (1, 3, 4, 5, 6, 7))
    year, day = (first, last) if len(match[1]) == 4 else (last, first)
    if len(match[1]) != 4 and match[2] != ".":  # with points the day always leads; with slashes, not everywhere
        if day != month and max(day, month) <= _MONTHS:
            raise ValueError("could be day first or month first; write it like 2026-01-31 or 31.01.2026")
        day, month = max(day, month), min(day, month)
    try:
        return datetime(year, month, day, clock[0], clock[1], clock[2])
    except ValueError:
        raise not_a_date from None
