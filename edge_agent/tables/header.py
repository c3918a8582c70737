"""Finds the header row under any title, and each column in it.

A column's own name beats an alias. A unit after a header ("Age, km") is ignored, unless the column's name fixes
its unit: "Odometer, km" is never read as `odometer_m`.
"""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from edge_agent.errors import WearwatchError
from edge_agent.tables.aliases import aliases_of
from edge_agent.tables.cells import is_blank, quoted, read_text
from edge_agent.tables.model import Column, Grid, TableOptions, row_error

HEADER_SEARCH_ROWS = 50
_NAME_FIXES_UNIT = re.compile(r"_(m|km|s|mm|n|kpa|c|kmh|lpm)$")
_UNIT_START = re.compile(r"[,(\[]")
_UNIT = re.compile(r"[kmc]?m|[кмс]?м|k?pa|к?па|bar|бар|[nнhч]|°.|тыс.*|\S+/\S+", re.IGNORECASE)
_MOST_HEADERS_SHOWN = 12


@dataclass(frozen=True)
class Header:
    grid: Grid
    row_number: int
    titles: list[str]
    places: dict[str, list[int]]  # column name -> where it matches best; more than one place is a mistake
    missing: list[Column]

    @property
    def likelihood(self) -> tuple[int, int, int]:
        # "Value, mm" over one column of decimal commas must not win as two columns.
        names = [title for title in self.titles if not _UNIT.fullmatch(title)]
        words = sum(any(character.isalpha() for character in name) for name in names)
        return -len(self.missing), len(self.places), words


def normalise(title: str) -> str:
    folded = unicodedata.normalize("NFKC", title).casefold().replace("ё", "е")
    return re.sub(r"[\W_]+", "_", re.sub("['’ʼ]", "", folded)).strip("_")


def find_header(origin: str, grids: Sequence[Grid], columns: Sequence[Column], options: TableOptions) -> Header:
    if unknown := sorted(set(options.headers) - {column.name for column in columns}):
        known = ", ".join(column.name for column in columns)
        raise WearwatchError(f"{origin}: --column {unknown[0]} is not one of the columns read here: {known}")
    candidates = [
        _as_header(grid, number, cells, columns, options)
        for grid in grids
        for number, cells in grid.top
        if not is_blank(cells)
    ]
    if not candidates:
        raise WearwatchError(f"{origin}: the file is empty")
    header = max(candidates, key=lambda candidate: candidate.likelihood)
    _check_complete(origin, header, options)
    sheets = list(dict.fromkeys(candidate.grid.sheet for candidate in candidates if not candidate.missing))
    if len(sheets) > 1:
        raise WearwatchError(f"{origin}: several sheets hold such a table ({', '.join(sheets)}); choose with --sheet")
    return header


def _as_header(
    grid: Grid, number: int, cells: Sequence[Any], columns: Sequence[Column], options: TableOptions
) -> Header:
    titles = [read_text(cell) for cell in cells]
    whole = [normalise(title) for title in titles]
    bare = [normalise(_UNIT_START.split(title)[0]) for title in titles]
    wishes = sorted(
        (rank, order, [place for place, title in enumerate(spelling) if title == name])
        for order, column in enumerate(columns)
        for rank, (name, spelling) in _spellings(column, options, whole, bare)
        if name in spelling
    )
    places: dict[str, list[int]] = {}
    for _, order, matching in wishes:
        free = [place for place in matching if not any(place in taken for taken in places.values())]
        if free:
            places.setdefault(columns[order].name, free)
    wanted = [column for column in columns if column.required or column.name in options.headers]
    return Header(grid, number, titles, places, [column for column in wanted if column.name not in places])


def _spellings(
    column: Column, options: TableOptions, whole: list[str], bare: list[str]
) -> list[tuple[int, tuple[str, list[str]]]]:
    """Ranked pairs of a name and the form of the header to look for it in."""
    if column.name in options.headers:
        return list(enumerate(((normalise(options.headers[column.name]), form) for form in (whole, bare)), start=-2))
    forms = (whole, whole if _NAME_FIXES_UNIT.search(column.name) else bare)
    names = [*map(normalise, (column.name, *column.aliases)), *aliases_of(column.name)]
    return list(enumerate((name, form) for name in names for form in forms))


def _check_complete(origin: str, header: Header, options: TableOptions) -> None:
    if header.missing:
        wanted = " and no ".join(options.headers.get(column.name, column.name) for column in header.missing)
        found = ", ".join(quoted(title) for title in header.titles[:_MOST_HEADERS_SHOWN] if title)
        advice = f"rename a column, or point to it with --column {header.missing[0].name}=HEADER"
        raise row_error(origin, header.row_number, f"no column {wanted} among {found}; {advice}")
    for name, places in header.places.items():
        if len(places) > 1:
            numbers = " and ".join(str(place + 1) for place in places)
            raise row_error(origin, header.row_number, f"columns {numbers} could each be {name}; rename one")
