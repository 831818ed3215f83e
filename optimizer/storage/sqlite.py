"""A study in one file. It keeps to SQLite's rollback journal, which a network file system needs."""

import os
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import quote

from objectives.errors import UserError
from optimizer.files import move_into_place
from optimizer.storage.database import Database, Rows, Session, Taken, Value
from optimizer.storage.mounts import refuse_local_locks
from optimizer.storage.optuna_tables import create_tables

_OLDEST = 3, 24  # for ON CONFLICT, which Optuna uses too
_BUSY_S = 120  # for a reader or the writer to finish
_LOCK_S = 1  # for `status` to finish its look at the lock
_DAMAGED = (
    "is cut short or damaged, and was left as it is. "
    "Restore it from a copy, or start anew with another --out."
)
_FOREIGN = "is not a wattfront study, and was left as it is. Give another folder."
_FULL = (
    "cannot be written: the disk is full, over its quota or failing. What was stored is safe. "
    "Make room, and run the same command to continue."
)
_BARRED = "cannot be opened or written. Check its folder's permissions and free space."
_EXPLANATIONS = {
    sqlite3.SQLITE_CORRUPT: _DAMAGED,
    sqlite3.SQLITE_NOTADB: _FOREIGN,
    sqlite3.SQLITE_ERROR: _FOREIGN,  # it lacks our tables
    sqlite3.SQLITE_FULL: _FULL,
    sqlite3.SQLITE_IOERR: _FULL,
    sqlite3.SQLITE_BUSY: "is kept locked by another program. Close that, and try again.",
}


class _Session(Session):
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def execute(self, statement: str, *values: Any) -> list[Any]:
        return self._connection.execute(statement, values).fetchall()

    def insert_keyed(self, into: str, rows: Rows, key: str) -> list[int]:
        self.insert(into, rows)
        [(last,)] = self.execute("SELECT last_insert_rowid()")
        return list(range(last - len(rows) + 1, last + 1))


class Sqlite(Database):
    study_name = "wattfront"

    def __init__(self, path: Path) -> None:
        self.place = self._path = path
        self.study_attributes = {}
        self._lock_path = path.with_name(".lock")
        self._checked = False

    def create(self, fill: Callable[[Session], None]) -> None:
        draft = self._path.with_name(f".{self._path.name}.draft")
        # The journal of a study that was deleted would be played back into the new one.
        remains = draft, Path(f"{draft}-journal"), Path(f"{self._path}-journal")
        _remove(remains)
        try:
            with self._explained():
                create_tables("sqlite://", lambda: sqlite3.connect(draft))
                with closing(sqlite3.connect(draft)) as connection, connection:
                    fill(_Session(connection))
            move_into_place(draft, self._path, durable=True)
        finally:
            _remove(remains)

    def transact(self, work: Callable[[Session], Value]) -> Value:
        if not self._path.is_file():
            raise UserError(
                f"{self._path.parent} holds no study. Give the --out folder of a run, "
                "which for NAME.toml is runs/NAME by default."
            )
        with self._explained(), closing(_open(self._path, "rw", _BUSY_S)) as connection, connection:
            if not self._checked:
                self._check_length(connection)
            connection.execute("PRAGMA fullfsync = ON")  # or macOS stops at the drive's cache
            return work(_Session(connection))

    def _check_length(self, connection: sqlite3.Connection) -> None:
        """SQLite notices missing pages, but takes an empty file or a part of a page as sound."""
        connection.execute("BEGIN")
        connection.execute("SELECT count(*) FROM sqlite_master").fetchall()
        [(page_bytes,)] = connection.execute("PRAGMA page_size").fetchall()
        size_bytes = self._path.stat().st_size
        connection.rollback()
        if not size_bytes or size_bytes % page_bytes:
            raise UserError(f"{self._path} {_DAMAGED}")
        self._checked = True

    @contextmanager
    def lock(self) -> Iterator[None]:
        """The lock is an open transaction on an empty database, so it works where SQLite does."""
        with self._explained(), closing(_open(self._lock_path, "rwc", _LOCK_S)) as connection:
            if not _gets(connection, "PRAGMA journal_mode = OFF", "BEGIN EXCLUSIVE"):
                raise Taken
            yield

    def is_locked(self) -> bool:
        if not self._lock_path.exists():
            return False
        with self._explained(), closing(_open(self._lock_path, "ro", 0)) as connection:
            return not _gets(connection, "SELECT count(*) FROM sqlite_master")

    def check_place(self) -> None:
        if sqlite3.sqlite_version_info < _OLDEST:
            raise UserError(
                f"this Python has SQLite {sqlite3.sqlite_version}, and a study needs 3.24. "
                "Use another Python, or PostgreSQL with --storage."
            )
        refuse_local_locks(self._path.parent)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            explanation = _EXPLANATIONS.get(_code(error), _BARRED)
            raise UserError(f"{self._path} {explanation} (SQLite: {error})") from None


def _open(path: Path, mode: str, timeout_s: float) -> sqlite3.Connection:
    # In a usual URI, the server of a UNC path would be a host, which SQLite refuses.
    address = f"file:{quote(os.fsencode(path.absolute()), safe='')}?mode={mode}"
    return sqlite3.connect(address, timeout=timeout_s, uri=True)


def _gets(connection: sqlite3.Connection, *statements: str) -> bool:
    """Whether the statements get the locks that they need."""
    try:
        for statement in statements:
            connection.execute(statement).fetchall()
    except sqlite3.Error as error:
        if _code(error) != sqlite3.SQLITE_BUSY:
            raise
        return False
    return True


def _code(error: sqlite3.Error) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def _remove(paths: tuple[Path, ...]) -> None:
    for path in paths:
        path.unlink(missing_ok=True)
