"""Keeps samples and arrivals on disk until the server has acknowledged them."""

import json
import sqlite3
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any


class Spool:
    """Items are tagged with their `owner`, so that one mission's leftovers never go to another."""

    def __init__(self, path: str | Path, owner: str) -> None:
        self._owner = owner
        self._lock = threading.Lock()
        self._db = sqlite3.connect(path, check_same_thread=False)
        self._db.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
            "CREATE TABLE IF NOT EXISTS spool"
            " (id INTEGER PRIMARY KEY, owner TEXT, kind TEXT, body TEXT, rejected TEXT)"
        )

    def add(self, kind: str, body: Any) -> None:
        with self._lock, self._db:
            row = (self._owner, kind, json.dumps(body))
            self._db.execute("INSERT INTO spool (owner, kind, body) VALUES (?, ?, ?)", row)

    def oldest(self, count: int, most_bytes: int) -> list[tuple[int, str, Any]]:
        """Waiting items as (id, kind, body): at least one, if there is any."""
        query = "SELECT id, kind, body FROM spool WHERE owner = ? AND rejected IS NULL ORDER BY id LIMIT ?"
        items: list[tuple[int, str, Any]] = []
        with self._lock:
            for item, kind, body in self._db.execute(query, (self._owner, count)).fetchall():
                if (most_bytes := most_bytes - len(body)) < 0 and items:
                    break
                items.append((item, kind, json.loads(body)))
        return items

    def settle(self, sent: Sequence[int], rejected: Mapping[int, str]) -> None:
        """Drop what the server has stored. What it refused stays, with the reason, and is not sent again."""
        with self._lock, self._db:
            self._db.executemany(
                "UPDATE spool SET rejected = ? WHERE id = ?", [(r, i) for i, r in rejected.items()]
            )
            self._db.executemany("DELETE FROM spool WHERE id = ? AND rejected IS NULL", [(i,) for i in sent])

    def waiting(self) -> int:
        with self._lock:
            query = "SELECT count(*) FROM spool WHERE owner = ? AND rejected IS NULL"
            return int(self._db.execute(query, (self._owner,)).fetchone()[0])

    def waiting_for_others(self) -> int:
        with self._lock:
            query = "SELECT count(*) FROM spool WHERE owner != ? AND rejected IS NULL"
            return int(self._db.execute(query, (self._owner,)).fetchone()[0])

    def rejected(self) -> list[tuple[Any, str]]:
        with self._lock:
            query = "SELECT body, rejected FROM spool WHERE owner = ? AND rejected IS NOT NULL ORDER BY id"
            return [(json.loads(body), reason) for body, reason in self._db.execute(query, (self._owner,))]

    def close(self) -> None:
        self._db.close()
