"""Let one scan at a time own an output path."""

import os
import sqlite3
from contextlib import suppress
from pathlib import Path


class Lock:
    """An empty SQLite file, whose lock works on every system and among threads, and ends with its process.

    The journal's own lock would not do, because the journal must be closed before it is removed.
    """

    def __init__(self, path: Path) -> None:
        """Raises SQLite's "busy" error if the lock is held."""
        self._path = path
        while True:
            with suppress(FileExistsError):
                path.touch(exist_ok=False)
            opened = self._identity()
            self._connection = sqlite3.connect(path, timeout=0.5, isolation_level=None)
            try:
                self._connection.execute("PRAGMA journal_mode = OFF")
                self._connection.execute("BEGIN IMMEDIATE")
            except BaseException:
                self._connection.close()
                raise
            if opened is not None and opened == self._identity():
                return
            self._connection.close()  # its last owner removed this file while we waited for it

    def _identity(self) -> int | None:
        try:
            return os.stat(self._path).st_ino
        except FileNotFoundError:
            return None

    def release(self) -> None:
        if os.name == "posix":
            self._path.unlink(missing_ok=True)
            self._connection.close()
        else:  # where a file that anyone has open cannot be removed
            self._connection.close()
            with suppress(OSError):
                self._path.unlink()
