"""Reads a CAN log in any format that python-can knows, a frame at a time.

Its readers fail in many ways, and pass over some damage in silence. Here all of it becomes one error with the place.
"""

import codecs
import gzip
import io
import math
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any, cast

import can
from can.io.generic import TextIOMessageReader
from can.io.player import MESSAGE_READERS

from edge_agent.errors import WearwatchError

MAX_LINE_CHARACTERS = 4096


class DamagedLog(WearwatchError):
    pass


class _Lines(io.TextIOWrapper):
    number = 0
    ends_cleanly = True

    def __next__(self) -> str:  # type: ignore[override]  # as in the class it extends
        line = self.readline(MAX_LINE_CHARACTERS)
        if not line:
            raise StopIteration
        self.number += 1
        if len(line) == MAX_LINE_CHARACTERS:
            raise ValueError("the line is too long")
        self.ends_cleanly = line.endswith("\n")
        return line


def read_log(path: Path) -> Iterator[can.Message]:
    frames, lines = 0, None
    with ExitStack() as stack:
        file = stack.enter_context(_open(path))
        try:
            start = file.read(64)
            file.seek(0)
            encoding = "utf-16" if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
            reader_class = _reader_class(path, start.decode(encoding, "replace"))
            if issubclass(reader_class, TextIOMessageReader):
                lines = _Lines(file, encoding, "replace")
            reader = stack.enter_context(reader_class(lines or (path if reader_class is can.SqliteReader else file)))
            for frame in reader:
                _check(frame, lines)
                frames += 1
                yield frame
            if (
                isinstance(reader, can.BLFReader)
                and path.suffix.lower() != ".gz"
                and reader.file_size > path.stat().st_size
            ):
                raise ValueError("the file is shorter than its header says")
        except WearwatchError:
            raise
        except NotImplementedError as error:  # MF4 needs a further package, which the message names
            raise WearwatchError(f"{path}: {error}") from error
        except Exception as error:
            place = f"line {lines.number}" if lines and lines.number else f"after {frames} frames"
            raise DamagedLog(f"{path}, {place}: damaged, cut short or not a CAN log ({str(error)[:80]})") from error
    if not frames:
        raise WearwatchError(f"{path}: there are no CAN frames in it")


def _open(path: Path) -> IO[bytes]:
    return cast(IO[bytes], gzip.open(path)) if path.suffix.lower() == ".gz" else path.open("rb")


def _reader_class(path: Path, start: str) -> Any:
    if start.lstrip().startswith("("):  # candump's, which people save under any name
        return can.CanutilsLogReader
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix not in MESSAGE_READERS:
        known = ", ".join(sorted(MESSAGE_READERS))
        raise WearwatchError(f"{path}: a log's name must end in one of {known}; `candump -l` writes one")
    return MESSAGE_READERS[suffix]


def _check(frame: can.Message, lines: _Lines | None) -> None:
    if not math.isfinite(frame.timestamp):
        raise ValueError("the time is not a number")
    if lines is None or frame.is_remote_frame or frame.is_error_frame or frame.is_fd:
        return
    if len(frame.data) != min(frame.dlc, 8) or (frame.is_extended_id and frame.dlc < 8 and not lines.ends_cleanly):
        raise ValueError("the frame's data is incomplete")
