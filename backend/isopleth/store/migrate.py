"""Brings a database up to this version's tables."""

import sqlite3
from contextlib import closing
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import exc, text

from isopleth import __version__
from isopleth.errors import IsoplethError
from isopleth.store.base import now
from isopleth.store.database import Database

_MIGRATION_LOCK = 7_401_532


def migrations_folder() -> Path:
    """Inside the package when installed from a wheel, and at the top of a checkout."""
    packaged = Path(__file__).with_name("migrations")
    return packaged if packaged.exists() else Path(__file__).parents[3] / "alembic"


def upgrade(database: Database, folder: Path | None = None) -> Path | None:
    """Migrate in one transaction. An SQLite file that holds data is copied first; that copy is returned."""
    config = Config()
    config.set_main_option("script_location", str(folder or migrations_folder()).replace("%", "%%"))
    scripts = ScriptDirectory.from_config(config)
    try:
        with database.writing() as session:
            connection = config.attributes["connection"] = session.connection()
            if not database.is_sqlite:
                # Several web processes may start at the same moment.
                connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _MIGRATION_LOCK})
            current = MigrationContext.configure(connection).get_current_revision()
            if current == scripts.get_current_head():
                return None
            if current and current not in {script.revision for script in scripts.walk_revisions()}:
                raise IsoplethError(
                    f"The database was written by a newer Isopleth (format {current}) than this one "
                    f"({__version__}). Nothing was changed. Upgrade Isopleth to open it."
                )
            saved = None
            if current and database.is_sqlite:
                path = Path(str(database.url.database))
                saved = path.with_name(f"{path.stem}-format-{current}-{now():%Y%m%dT%H%M%S}.db")
                copy_sqlite(path, saved)
            command.upgrade(config, "head")
            return saved
    except (exc.DatabaseError, sqlite3.DatabaseError) as error:
        cause = str(getattr(error, "orig", error)).strip().splitlines()[0]
        raise IsoplethError(f"The database at {database.url} cannot be opened: {cause}") from None


def copy_sqlite(source: Path, target: Path) -> None:
    """A consistent copy in a single file, safe while others write."""
    with closing(sqlite3.connect(source)) as reader, closing(sqlite3.connect(target)) as writer:
        reader.backup(writer)
        writer.execute("PRAGMA journal_mode = DELETE")
