"""What has been seen and run. A claim is on the disk before its command runs, and only one process can win it."""

import contextlib
import sqlite3
from collections.abc import Iterator
from pathlib import Path

from gcs.errors import PerchError

_VERSION = 1
_TABLES = (
    "posts (channel TEXT, id TEXT, PRIMARY KEY (channel, id))",
    "numbers (channel TEXT, sender TEXT, last INTEGER, PRIMARY KEY (channel, sender))",
    "cursors (account TEXT PRIMARY KEY, cursor TEXT)",
)


class Ledger:
    """For any thread."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def claim_post(self, channel: str, post_id: str) -> bool:
        """False if it has been seen before."""
        with self._open() as database:
            return database.execute("INSERT OR IGNORE INTO posts VALUES (?, ?)", (channel, post_id)).rowcount == 1

    def claim_number(self, channel: str, sender: str, number: int) -> int | None:
        """None if it is the sender's highest so far; otherwise that highest."""
        with self._open() as database:
            query = "SELECT last FROM numbers WHERE channel = ? AND sender = ?"
            row = database.execute(query, (channel, sender)).fetchone()
            if row and row[0] >= number:
                return int(row[0])
            database.execute("INSERT OR REPLACE INTO numbers VALUES (?, ?, ?)", (channel, sender, number))
            return None

    def cursor(self, account: str) -> str | None:
        with self._open() as database:
            row = database.execute("SELECT cursor FROM cursors WHERE account = ?", (account,)).fetchone()
            return str(row[0]) if row else None

    def keep_cursor(self, account: str, cursor: str) -> None:
        with self._open() as database:
            database.execute("INSERT OR REPLACE INTO cursors VALUES (?, ?)", (account, cursor))

    @contextlib.contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with contextlib.closing(sqlite3.connect(self._path, isolation_level=None)) as database:
                database.execute("BEGIN IMMEDIATE")
                version = database.execute("PRAGMA user_version").fetchone()[0]
                if version > _VERSION:
                    raise sqlite3.DataError("it is from a newer Perch")
                if version == 0:
                    for table in _TABLES:
                        database.execute(f"CREATE TABLE {table}")
                    database.execute(f"PRAGMA user_version = {_VERSION}")
                yield database
                database.execute("COMMIT")
        except (sqlite3.Error, OSError) as error:
            raise PerchError(f"{self._path}: {error}") from None
