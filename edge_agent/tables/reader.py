"""Reads the wanted columns of a table. The result is the clean file's, or an error that names the row and the cause."""

import io
import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, dropwhile, islice
from pathlib import Path
from typing import Any, BinaryIO

from edge_agent.errors import WearwatchError
from edge_agent.tables.cells import NO_VALUE, is_blank, quoted, read_date, read_flag, read_text
from edge_agent.tables.delimited import BrokenQuotes, text_grids
from edge_agent.tables.header import Header, find_header, normalise
from edge_agent.tables.model import Column, Grid, Kind, NumberedRow, Table, TableOptions, Upload, row_error
from edge_agent.tables.numbers import MAX_MAGNITUDE, Marks, NumberReader
from edge_agent.tables.workbook import sheet_grids

MAX_TABLE_BYTES = 64 * 2**20
MAX_TABLE_ROWS = 1_000_000
MAX_TABLE_CELLS = 20_000_000

# A stream judges its encoding and its decimal mark from this much.
_STREAM_SNIFFED_BYTES = 256 * 1024
_STREAM_SNIFFED_ROWS = 1000

_TOTALS = re.compile(r"((grand |sub)?totals?|sum|average|итого?|всего|сумма|среднее|разом|[ув]сього):?", re.IGNORECASE)
_ZIP_MARK, _OLD_OFFICE_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

Source = Path | str | Upload


class TableStream:
    """Yields `(row number, values)`, with the values in the order of `names`: the wanted columns that are present."""

    def __init__(self, origin: str, header: Header, placed: dict[int, Column], decimal: str | None, sniffed_rows: int):
        self.origin = origin
        self.names = [column.name for column in placed.values()]
        self._header, self._placed = header, placed
        below_header = dropwhile(lambda row: row[0] <= header.row_number, header.grid.rows)
        sample = _sample(origin, below_header, sniffed_rows)
        self._rows = chain(sample, below_header)
        self._readers = _cell_readers(placed, sample, header.grid.separator, decimal)
        named = [place for place, title in enumerate(header.titles) if title]
        # Under commas a cell beyond the named columns is most likely half of a number.
        self._width = {",": named[-1] + 1, "": math.inf}.get(header.grid.separator, len(header.titles))

    def error(self, row_number: int, cause: str) -> WearwatchError:
        return row_error(self.origin, row_number, cause)

    def __iter__(self) -> Iterator[tuple[int, list[Any]]]:
        places = list(self._placed)
        plain = all(isinstance(reader, NumberReader) and reader.reads_like_python for reader in self._readers)
        totals_row = None
        for number, cells in self._rows:
            values = _plain_numbers(cells, places) if plain and len(cells) <= self._width else None
            if values is None:
                if self._is_filler(number, cells):
                    continue
                if _is_totals(cells):
                    totals_row = totals_row or number
                    continue
                values = self._read_row(number, cells)
            if totals_row:
                raise self.error(totals_row, "a row of totals stands among the data; delete it")
            yield number, values

    def _is_filler(self, number: int, cells: Sequence[Any]) -> bool:
        """An empty row, the fence around pasted text, or the header again, as where two exports were joined."""
        if isinstance(cells, BrokenQuotes):
            raise self.error(number, "a quote is not closed, or text follows a closing quote")
        if is_blank(cells) or cells[0] == "```":
            return True
        return all(read_text(cell) == title for cell, title in zip(cells, self._header.titles, strict=False))

    def _read_row(self, number: int, cells: Sequence[Any]) -> list[Any]:
        if len(cells) > self._width and not is_blank(cells[int(self._width) :]):
            cause = (
                f"{len(cells)} cells under {self._width} headers; put quotes around a value that holds the separator"
            )
            raise self.error(number, cause)
        try:
            return self._read_cells(cells)
        except ValueError as error:
            only_words = number == self._header.row_number + 1 and not any(c.isdigit() for c in str(list(cells)))
            raise self.error(number, f"{error}{'; if this is a row of units, delete it' * only_words}") from None

    def _read_cells(self, cells: Sequence[Any]) -> list[Any]:
        values: list[Any] = []
        for (place, column), reader in zip(self._placed.items(), self._readers, strict=True):
            cell = cells[place] if place < len(cells) else None
            text = read_text(cell)
            if not text or (column.blank_ok and column.kind != "text" and text.casefold() in NO_VALUE):
                if not column.blank_ok:
                    raise ValueError(f"{self._header.titles[place]} is empty")
                values.append(None)
                continue
            try:
                values.append(reader(cell))
            except ValueError as error:
                raise ValueError(f"{self._header.titles[place]} {quoted(cell)} {error}") from None
        return values


def _plain_numbers(cells: Sequence[Any], places: list[int]) -> list[Any] | None:
    """The quick way through a clean recording."""
    try:
        values = [float(cells[place]) for place in places]
    except (ValueError, TypeError, IndexError, OverflowError):
        return None
    return values if math.hypot(*values) < MAX_MAGNITUDE else None


def _is_totals(cells: Sequence[Any]) -> bool:
    first = next(text for cell in cells if (text := str(cell if cell is not None else "").strip()))
    return bool(_TOTALS.fullmatch(first))


def _sample(origin: str, rows: Iterator[NumberedRow], most_rows: int) -> list[NumberedRow]:
    sample: list[NumberedRow] = []
    cell_count = 0
    for number, cells in islice((row for row in rows if any(row[1]) or _matters(row[1])), most_rows):
        cell_count += len(cells)
        if len(sample) == MAX_TABLE_ROWS or cell_count > MAX_TABLE_CELLS:
            limits = f"{MAX_TABLE_ROWS:,} rows or {MAX_TABLE_CELLS:,} cells"
            raise row_error(origin, number, f"beyond the limit of {limits}; split the file")
        sample.append((number, cells))
    return sample


def _matters(falsy_cells: Sequence[Any]) -> bool:
    return isinstance(falsy_cells, BrokenQuotes) or 0 in falsy_cells


def _cell_readers(
    placed: dict[int, Column], sample: list[NumberedRow], separator: str, decimal: str | None
) -> list[Callable[[Any], Any]]:
    marks = {
        place: Marks.seen_in({cells[place] for _, cells in sample if place < len(cells)})
        for place, column in placed.items()
        if column.kind == "number"
    }
    in_file = Marks()
    for seen in marks.values():
        in_file |= seen
    others: dict[str, Callable[[Any], Any]] = {"text": read_text, "flag": read_flag, "date": read_date}
    return [
        NumberReader(marks[place], in_file, separator, decimal) if place in marks else others[column.kind]
        for place, column in placed.items()
    ]


def _place_columns(origin: str, header: Header, columns: Sequence[Column], others: Kind | None) -> dict[int, Column]:
    placed = {header.places[column.name][0]: column for column in columns if column.name in header.places}
    for place, title in enumerate(header.titles if others else []):
        if others and title and place not in placed:
            name = normalise(title) or title
            if any(column.name == name for column in placed.values()):
                raise row_error(origin, header.row_number, f"two columns are called {quoted(title)}; rename one")
            placed[place] = Column(name, others, blank_ok=True)
    return placed


def _open_binary(source: Source) -> BinaryIO:
    if isinstance(source, Upload):
        return io.BytesIO(source.content)
    try:
        file = Path(source).open("rb")  # noqa: SIM115 (the caller closes it)
    except OSError as error:
        raise WearwatchError(f"{source}: cannot read it: {error.strerror}") from error
    if Path(source).is_file():
        return file
    with file:  # a pipe cannot be read twice
        content = file.read(MAX_TABLE_BYTES + 1)
    _check_size(str(source), len(content))
    return io.BytesIO(content)


def _check_size(origin: str, size_bytes: int) -> None:
    if size_bytes > MAX_TABLE_BYTES:
        raise WearwatchError(f"{origin}: larger than the limit of {MAX_TABLE_BYTES // 2**20} MB; split the file")


def _grids(origin: str, file: BinaryIO, options: TableOptions, sniffed_bytes: int) -> list[Grid]:
    file.seek(0)
    mark = file.read(len(_ZIP_MARK))
    file.seek(0)
    if mark == _OLD_OFFICE_MARK:
        raise WearwatchError(f"{origin}: an old xls or a password-protected workbook; save it as plain xlsx or CSV")
    if mark == _ZIP_MARK:
        return sheet_grids(origin, file, options.sheet)
    return text_grids(origin, file, options.encoding, sniffed_bytes)


@contextmanager
def _opened(
    source: Source, columns: Sequence[Column], options: TableOptions | None, others: Kind | None, whole: bool
) -> Iterator[TableStream]:
    origin = source.name if isinstance(source, Upload) else str(source)
    options = options or TableOptions()
    with _open_binary(source) as file:
        size_bytes = file.seek(0, io.SEEK_END)
        if whole:
            _check_size(origin, size_bytes)
        grids = _grids(origin, file, options, size_bytes if whole else _STREAM_SNIFFED_BYTES)
        header = find_header(origin, grids, columns, options)
        placed = _place_columns(origin, header, columns, others)
        yield TableStream(
            origin, header, placed, options.decimal, MAX_TABLE_ROWS + 1 if whole else _STREAM_SNIFFED_ROWS
        )


@contextmanager
def stream_table(
    source: Source, columns: Sequence[Column], options: TableOptions | None = None, other_columns: Kind | None = None
) -> Iterator[TableStream]:
    """For text files of any length, in constant memory."""
    with _opened(source, columns, options, other_columns, whole=False) as stream:
        yield stream


def read_table(
    source: Source, columns: Sequence[Column], options: TableOptions | None = None, other_columns: Kind | None = None
) -> Table:
    """With `other_columns`, every further column is read as that kind, under its header in lower_snake_case."""
    with _opened(source, columns, options, other_columns, whole=True) as stream:
        rows = list(stream)
    if not rows:
        raise WearwatchError(f"{stream.origin}: there are no rows below the header")
    by_column = zip(*(values for _, values in rows), strict=True)
    return Table(
        stream.origin, [number for number, _ in rows], dict(zip(stream.names, map(list, by_column), strict=True))
    )
