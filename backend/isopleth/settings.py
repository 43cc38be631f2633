"""Server settings, read from ISOPLETH_* environment variables or a .env file."""

import os
import secrets
from pathlib import Path
from typing import Literal
from urllib.parse import unquote

from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="ISOPLETH_", env_file=".env", env_ignore_empty=True, extra="ignore"
    )

    data_dir: Path = Field(default_factory=lambda: Path.home() / ".isopleth")
    admin_token: str | None = None
    database_url: str | None = None
    redis_url: str | None = None
    log_format: Literal["text", "json"] = "text"
    requests_per_second: float = Field(default=500, gt=0)
    job_lease_seconds: float = Field(default=15, ge=1)
    workers_per_lane: int = Field(default=4, ge=1)
    socket_ping_seconds: float = Field(default=20, ge=1)

    def resolve_database(self) -> str | Path:
        """The configured database's URL, or else an SQLite file in the data folder."""
        if self.database_url:
            return self.database_url
        path = self._stored("isopleth.db")
        # Format 1 read the path as a URL. From a folder with ? or % in its name, that led to another file.
        # Never open one here: closing it would drop the locks that SQLite holds in this process.
        cut = str(path).partition("?")[0]
        strays = (Path(name) for name in (cut, unquote(cut)))
        return next((file for file in (path, *strays) if file.is_file()), path)

    def resolve_admin_token(self) -> str:
        """The configured token, or else the one made on first start."""
        if self.admin_token:
            return self.admin_token
        path = self._stored("admin-token")
        if not path.exists() or not path.read_text().strip():
            with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w") as file:
                file.write(secrets.token_urlsafe(24))
        return path.read_text().strip()

    def _stored(self, name: str) -> Path:
        folder = self.data_dir.expanduser().resolve()
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        return folder / name
