"""An xlsx file as rows of cells, once for each sheet. Formulas give the value that was last saved with them."""

import warnings
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any, BinaryIO

from edge_agent.errors import WearwatchError
from edge_agent.tables.header import HEADER_SEARCH_ROWS
from edge_agent.tables.model import MAX_COLUMNS, Grid, NumberedRow

MAX_UNPACKED_BYTES = 200 * 2**20
MAX_SHEET_ROWS = 2**20  # the format's own limit


def sheet_grids(origin: str, file: BinaryIO, sheet_name: str | None) -> list[Grid]:
    sheets = _open(origin, file).worksheets
    if sheet_name is None:
        chosen = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    elif not (chosen := [sheet for sheet in sheets if sheet.title.casefold() == sheet_name.casefold()]):
        raise WearwatchError(f"{origin}: no sheet {sheet_name} among {', '.join(sheet.title for sheet in sheets)}")
    grids = []
    for sheet in chosen:
        rows = _rows(origin, sheet)
        top = list(islice(rows, HEADER_SEARCH_ROWS))
        grids.append(Grid(top, chain(top, rows), sheet=sheet.title))
    return grids


def _unreadable(origin: str) -> WearwatchError:
    return WearwatchError(f"{origin}: damaged, or not an xlsx workbook; save it again as xlsx or CSV")


def _open(origin: str, file: BinaryIO) -> Any:
    import zipfile  # here, since a vehicle would pay for it in memory

    import openpyxl

    # openpyxl reports a damaged file through whichever exception its zip or XML reader happens to meet.
    try:
        if sum(member.file_size for member in zipfile.ZipFile(file).infolist()) <= MAX_UNPACKED_BYTES:
            with warnings.catch_warnings(action="ignore"):
                return openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    except Exception as error:
        raise _unreadable(origin) from error
    raise WearwatchError(f"{origin}: unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20} MB")


def _rows(origin: str, sheet: Any) -> Iterator[NumberedRow]:
    try:
        sheet.reset_dimensions()  # some programs store a wrong size, which would cut the table short
        for number, cells in enumerate(sheet.iter_rows(values_only=True), start=1):
            if number > MAX_SHEET_ROWS:
                raise ValueError("more rows than a sheet can have")
            yield number, cells[:MAX_COLUMNS]
    except Exception as error:
        raise _unreadable(origin) from error
