"""Jobs, what they make from the samples, and files that users add."""

from datetime import datetime

from sqlalchemy import Index, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from isopleth.estimation import ModelChoice, ModelSettings
from isopleth.store.base import PLAIN_JSON, Base, Document, JsonObject, MissionId, Now, Serial
from isopleth.store.documents.derived import BasemapDetails, DrawnSummary, Suspect, TruthDetails


class Job(Base):
    """One row for each piece of work, used again for every run, so that requests cannot pile up."""

    __tablename__ = "jobs"
    __table_args__ = (UniqueConstraint("mission_id", "kind", "subject"),)

    id: Mapped[Serial]
    mission_id: Mapped[MissionId]
    kind: Mapped[str]
    subject: Mapped[str]
    wanted: Mapped[bool] = mapped_column(index=True)
    state: Mapped[str] = mapped_column(default="new", index=True)  # of the latest run
    due_at: Mapped[Now]
    run: Mapped[int] = mapped_column(default=0)
    failures: Mapped[int] = mapped_column(default=0)
    heartbeat_at: Mapped[datetime | None]
    deadline_at: Mapped[datetime | None]
    is_void: Mapped[bool] = mapped_column(default=False)  # nobody wants the result of the latest run any more
    progress: Mapped[float] = mapped_column(default=0)
    error: Mapped[str | None]
    parameters: Mapped[JsonObject | None] = mapped_column(PLAIN_JSON, deferred=True)
    result: Mapped[JsonObject | None] = mapped_column(PLAIN_JSON, deferred=True)


class Worker(Base):
    """A sign of life from a process that runs the jobs of a lane."""

    __tablename__ = "workers"

    id: Mapped[str] = mapped_column(primary_key=True)
    lane: Mapped[str] = mapped_column(primary_key=True)
    heartbeat_at: Mapped[Now]


class FittedModel(Base):
    __tablename__ = "fitted_models"
    __table_args__ = (Index(None, "mission_id", "variable", "id"),)

    id: Mapped[Serial]
    mission_id: Mapped[MissionId]
    variable: Mapped[str]
    time: Mapped[Now]
    sample_count: Mapped[int]
    record_key: Mapped[str]
    settings: Mapped[ModelSettings] = mapped_column(Document(ModelSettings))
    choice: Mapped[ModelChoice] = mapped_column(Document(ModelChoice))
    suspects: Mapped[list[Suspect]] = mapped_column(Document(list[Suspect]))


class Map(Base):
    """Made from the unflagged samples up to `last_sample`. Older maps lose their layers, but not their figures."""

    __tablename__ = "maps"
    __table_args__ = (Index(None, "mission_id", "variable", "id"),)

    id: Mapped[Serial]
    mission_id: Mapped[MissionId]
    variable: Mapped[str]
    time: Mapped[Now]
    last_sample: Mapped[int]
    sample_count: Mapped[int]
    uncertainty: Mapped[float]
    known: Mapped[bool] = mapped_column(default=True)  # whether the samples support `uncertainty`
    error: Mapped[float | None]
    summary: Mapped[DrawnSummary] = mapped_column(Document(DrawnSummary), deferred=True)
    has_layers: Mapped[bool] = mapped_column(default=True)
    layers: Mapped[bytes | None] = mapped_column(deferred=True)


class Asset(Base):
    """A true field for simulation, a covariate, or a basemap image."""

    __tablename__ = "assets"

    mission_id: Mapped[MissionId] = mapped_column(primary_key=True)
    kind: Mapped[str] = mapped_column(primary_key=True)
    name: Mapped[str] = mapped_column(primary_key=True)
    details: Mapped[TruthDetails | BasemapDetails] = mapped_column(Document(TruthDetails | BasemapDetails))
    data: Mapped[bytes] = mapped_column(deferred=True)


class Tile(Base):
    __tablename__ = "tiles"

    mission_id: Mapped[MissionId] = mapped_column(primary_key=True)
    zoom: Mapped[int] = mapped_column(primary_key=True)
    x: Mapped[int] = mapped_column(primary_key=True)
    y: Mapped[int] = mapped_column(primary_key=True)
    data: Mapped[bytes]
