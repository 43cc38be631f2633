"""Running the server and its workers, and keeping its data."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from isopleth.cli.common import DataDir, Port, say
from isopleth.errors import IsoplethError

if TYPE_CHECKING:
    from isopleth.settings import Settings


def load_settings(data_dir: Path | None) -> "Settings":
    from isopleth.settings import Settings

    return Settings(data_dir=data_dir) if data_dir else Settings()


def serve(
    host: Annotated[str, typer.Option(help="0.0.0.0 lets robots and other computers connect.")] = "127.0.0.1",
    port: Port = 8000,
    data_dir: DataDir = None,
) -> None:
    """Run the dashboard and the API."""
    from isopleth.cli.hosting import Host

    server = Host(load_settings(data_dir), host, port)
    server.run(lambda: print(server.greeting(), flush=True))


def worker(
    lane: Annotated[
        list[str] | None,
        typer.Option(help="map, fit, plan or study; repeat it for more processes. Default: one of each."),
    ] = None,
    data_dir: DataDir = None,
) -> None:
    """Run jobs for a shared server. It needs ISOPLETH_DATABASE_URL and ISOPLETH_REDIS_URL."""
    from isopleth.cli.hosting import run_workers
    from isopleth.missions.tasks import LANES

    settings = load_settings(data_dir)
    if not settings.redis_url:
        raise IsoplethError(
            "A worker needs ISOPLETH_REDIS_URL. Without Redis, `isopleth serve` runs its own jobs."
        )
    if unknown := set(lane or ()) - set(LANES):
        raise IsoplethError(f"There is no lane {min(unknown)!r}. Choose from: {', '.join(LANES)}.")
    run_workers(settings, lane or LANES)


def backup(
    file: Annotated[Path, typer.Argument(help="The file to write.")], data_dir: DataDir = None
) -> None:
    """Copy the whole database to one file. This is safe while the server runs."""
    from isopleth.store.backup import back_up
    from isopleth.store.database import Database

    with closing(Database(load_settings(data_dir).resolve_database())) as database:
        back_up(database, file)
    say(f"Wrote {file}.")


def restore(
    file: Annotated[Path, typer.Argument(help="A file from `isopleth backup`.")], data_dir: DataDir = None
) -> None:
    """Fill an empty database from a backup. This also moves data between SQLite and PostgreSQL."""
    from isopleth.store import backup as backups
    from isopleth.store.database import Database

    with closing(Database(load_settings(data_dir).resolve_database())) as database:
        backups.restore(file, database)
        say(f"Restored {file} into {database.url}.")
