"""A whole mission as one zip file, for another server to take in. It holds no token or password.

The zip has manifest.json, and for each table a file with one JSON object per row. Times are ISO 8601, and
binary columns are base64.
"""

import base64
import io
import json
import zipfile
import zlib
from collections.abc import Iterator
from datetime import datetime
from itertools import islice
from typing import IO, Any

from pydantic_core import to_jsonable_python
from sqlalchemy import Integer, LargeBinary, Table, exc, select, update
from sqlalchemy.orm import Session

from isopleth import __version__
from isopleth.errors import IsoplethError
from isopleth.missions.core import lifecycle
from isopleth.missions.core.survey import Station, Survey
from isopleth.missions.view.feed import Feed
from isopleth.store.base import Base, UTCDateTime, new_id
from isopleth.store.database import UNAVAILABLE
from isopleth.store.tables import Sample

FORMAT = 2
MAX_UNZIPPED_BYTES = 2_000_000_000
_LONGEST_LINE = 100_000_000
_PRIVATE = {
    "token_hash",
    "simulator_owner",
    "simulator_until",
    "mishaps",
    "member_id",
    "came_from",
    "assigned_at",
    "has_left",
}
# What the migrations did to columns since format 1: the new name, or None for one that was dropped.
_SINCE_RENAMED: dict[tuple[str, str], str | None] = {
    ("robots", "odometer"): "tracker",
    ("robots", "progress_at"): None,
}
_SINCE_ADDED = {"rejects"}


def _tables() -> list[Table]:
    return [
        table for table in Base.metadata.sorted_tables if table.name == "missions" or "mission_id" in table.c
    ]


def write(survey: Survey, file: IO[bytes]) -> None:
    def encode(value: object) -> object:
        if isinstance(value, bytes):
            return base64.b64encode(value).decode()
        return value.isoformat() if isinstance(value, datetime) else to_jsonable_python(value)

    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        manifest = {"format": FORMAT, "isopleth": __version__, "name": survey.settings.name}
        archive.writestr("manifest.json", json.dumps(manifest))
        for table in _tables():
            query = select(*(column for column in table.c if column.name not in _PRIVATE))
            query = query.where(
                table.c["id" if table.name == "missions" else "mission_id"] == survey.id
            ).order_by(*table.primary_key)
            with archive.open(f"{table.name}.jsonl", "w", force_zip64=True) as member:
                for row in survey.session.execute(query.execution_options(yield_per=100)).mappings():
                    member.write(json.dumps(dict(row), default=encode).encode() + b"\n")


def read(station: Station, data: bytes, actor: str) -> str:
    """Add the mission under new ids, whole or not at all. Returns its id."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, station.database.writing() as session:
            loader = _Loader(archive, session, _format_of(archive))
            survey = Survey.open(session, loader.load(), actor)
            if loader.format == 1:
                _mark_simulated(survey)
            # Its robots report to the other server, so it must not give orders here.
            if survey.row.state == "running":
                lifecycle.pause(survey)
            survey.log("setup", "Imported the mission from an archive.")
            survey.request("findings")
            # Whatever is damaged shows now, while it can still be rolled back, and not on the dashboard.
            Feed(station, survey.id).changes(survey)
            survey.strategy.check(survey.site, max(1, len(survey.robots)))
    except (IsoplethError, *UNAVAILABLE):
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        exc.SQLAlchemyError,
        ArithmeticError,
        AttributeError,
        EOFError,
        LookupError,
        RuntimeError,
        TypeError,
        ValueError,
    ) as error:
        cause = str(getattr(error, "orig", error)).partition("\n")[0][:200]
        raise IsoplethError(
            f"The file is not a sound mission archive ({cause}). Nothing was imported."
        ) from None
    station.hub.notify(survey.id)
    return survey.id


def _mark_simulated(survey: Survey) -> None:
    """Format 1 knew that only of robots, and mixed their samples with any real robot's."""
    robots = [robot for robot in survey.all_robots if robot.spec.simulator]
    own = (
        update(Sample)
        .filter_by(mission_id=survey.id)
        .where(Sample.source.in_([robot.id for robot in robots]))
    )
    survey.session.execute(own.values(simulated=True))
    survey.row.simulated_count = sum(robot.sample_count for robot in robots)
    if survey.row.simulated_count and not survey.counts_simulated:
        survey.record_changed()


def _format_of(archive: zipfile.ZipFile) -> int:
    if sum(member.file_size for member in archive.infolist()) > MAX_UNZIPPED_BYTES:
        raise IsoplethError(f"Unzipped, the archive is over the limit of {MAX_UNZIPPED_BYTES // 10**9} GB.")
    manifest = json.loads(archive.open("manifest.json").read(100_000))
    if manifest["format"] > FORMAT:
        raise IsoplethError(
            f"The archive is from a newer Isopleth ({manifest['isopleth']}). Upgrade to open it."
        )
    return int(manifest["format"])


class _Loader:
    def __init__(self, archive: zipfile.ZipFile, session: Session, format: int) -> None:
        self._archive, self._session, self.format = archive, session, format
        self._mission_id = new_id()
        self._names = {row["id"]: new_id() for table in ("robots", "imports") for row in self._rows(table)}
        self._models: dict[int, int] = {}

    def load(self) -> str:
        for table in _tables():
            rows = self._rows(table.name)
            while batch := list(islice(rows, 20 if table.name in ("maps", "assets") else 2000)):
                if table.name == "fitted_models":
                    for row in batch:
                        insert = table.insert().returning(table.c.id)
                        self._models[row["id"]] = self._session.scalars(insert, self._adapt(table, row)).one()
                else:
                    self._session.execute(table.insert(), [self._adapt(table, row) for row in batch])
        return self._mission_id

    def _rows(self, table: str) -> Iterator[dict[str, Any]]:
        if table in _SINCE_ADDED and self.format == 1:
            return
        with self._archive.open(f"{table}.jsonl") as member:
            while line := member.readline(_LONGEST_LINE):
                yield json.loads(line)

    def _adapt(self, table: Table, given: dict[str, Any]) -> dict[str, Any]:
        row = {}
        for stored_name, value in given.items():
            if (name := _SINCE_RENAMED.get((table.name, stored_name), stored_name)) is None:
                continue
            kind = table.c[name].type
            if name in _PRIVATE or (name == "id" and isinstance(kind, Integer)):
                continue
            if value is not None and isinstance(kind, UTCDateTime):
                value = datetime.fromisoformat(value)
            elif value is not None and isinstance(kind, LargeBinary):
                value = base64.b64decode(value)
            row[name] = value

        if table.name == "missions":
            fresh = {"id": self._mission_id, "ground_key": new_id(), "proposal": None}
            return row | fresh | {name: self._rename(row[name]) for name in ("memory", "findings")}
        # Strict look-ups, so that no row can attach itself to another mission's robot.
        for name in ("id", "robot_id", "import_id"):
            if row.get(name):
                row[name] = self._names[row[name]]
        for name in ("source", "subject", "result"):
            if name in row:
                row[name] = self._rename(row[name])
        if table.name == "maps":
            row["summary"] = row["summary"] | {"model_id": self._models[row["summary"]["model_id"]]}
        if table.name == "jobs" and (row["wanted"] or row["state"] == "running"):
            row |= {"state": "new", "wanted": True}
        return row | {"mission_id": self._mission_id}

    def _rename(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {self._rename(key): self._rename(item) for key, item in value.items()}
        if isinstance(value, list):
            return [self._rename(item) for item in value]
        return self._names.get(value, value) if isinstance(value, str) else value
