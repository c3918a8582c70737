"""The folder of a SQLite depot: one running depot at a time, and nothing left behind by a first use that failed."""

import sqlite3
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from edge_agent.errors import WearwatchError

_HANDOVER_S = 5  # a depot that was just told to stop needs a moment


def _lock_of(database: Path) -> Path:
    return Path(f"{database}.lock")


@contextmanager
def served_alone(database: Path, wait_s: float = _HANDOVER_S) -> Iterator[None]:
    """Two depots on one database would each publish a share of its alerts. The lock ends with the process."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    deadline = time.monotonic() + wait_s
    with _lock_of(database).open("ab") as lock:
        while True:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() >= deadline:
                    raise WearwatchError(
                        f"{database.parent}: a depot is running on this folder already: stop it, or name another --data"
                    ) from None
                time.sleep(0.1)
        yield


@contextmanager
def undone_if_unused(database: Path, even_on_success: bool = False) -> Iterator[None]:
    """If the block makes the database and fails with nothing entered, the file and its new folders are removed."""
    made = [path for path in (database, *database.parents) if not path.exists()]
    undo = True
    try:
        yield
        undo = even_on_success
    finally:
        if undo and made and database.exists():
            with suppress(WearwatchError, OSError, sqlite3.Error), served_alone(database, wait_s=0):
                _remove_if_unused(database, made[1:])


def _remove_if_unused(database: Path, folders: list[Path]) -> None:
    with closing(sqlite3.connect(database)) as connection:
        used = connection.execute("SELECT 1 FROM vehicles UNION ALL SELECT 1 FROM changes LIMIT 1").fetchone()
    if not used:
        for path in (Path(f"{database}-wal"), Path(f"{database}-shm"), database, _lock_of(database)):
            path.unlink(missing_ok=True)
        for folder in folders:
            folder.rmdir()
