"""What a caller asks of a table, and what it gets."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from edge_agent.errors import WearwatchError

MAX_COLUMNS = 1000

Kind = Literal["number", "text", "flag", "date"]
NumberedRow = tuple[int, Sequence[Any]]  # counted from 1, as an editor or a spreadsheet shows it


@dataclass(frozen=True)
class Column:
    """Cells come back as float, str, bool or a datetime in UTC; an empty one as None, if `blank_ok`."""

    name: str
    kind: Kind = "number"
    required: bool = True
    blank_ok: bool = False
    aliases: Sequence[str] = ()


@dataclass(frozen=True)
class TableOptions:
    """What the user may say where the file itself does not."""

    headers: Mapping[str, str] = field(default_factory=dict)  # column name -> its header in this file
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None


@dataclass(frozen=True)
class Upload:
    name: str
    content: bytes


@dataclass(frozen=True)
class Grid:
    """One way to see a file as rows of raw cells: a sheet, or text split at one separator."""

    top: list[NumberedRow]  # the first rows, to look for the header in
    rows: Iterator[NumberedRow]  # every row, those included
    separator: str = ""
    sheet: str = ""


def row_error(origin: str, row_number: int, cause: str) -> WearwatchError:
    return WearwatchError(f"{origin}, row {row_number}: {cause}")


@dataclass(frozen=True)
class Table:
    origin: str
    row_numbers: list[int]
    columns: dict[str, list[Any]]

    def __getitem__(self, name: str) -> list[Any]:
        return self.columns[name]

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __len__(self) -> int:
        return len(self.row_numbers)

    def error(self, index: int, cause: str) -> WearwatchError:
        return row_error(self.origin, self.row_numbers[index], cause)
