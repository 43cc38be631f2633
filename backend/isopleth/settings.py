"""Server settings, read from ISOPLETH_* environment variables or a .env file."""

import os
import secrets
from pathlib import Path
from typing import Literal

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
    socket_ping_seconds: float = Field(default=20, ge=1)

    def resolve_database_url(self) -> str:
        """The configured database, or else an SQLite file in the data folder."""
        return self.database_url or f"sqlite:///{self._stored('isopleth.db')}"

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
