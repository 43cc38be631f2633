"""Trackers, the team, a fuller record of samples, and deadlines for jobs"""

import secrets
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    _add_columns()
    _add_tables()
    robots = sa.Table("robots", sa.MetaData(), autoload_with=op.get_bind())
    rows = op.get_bind().execute(sa.select(robots)).all()
    _mark_simulated([robot for robot in rows if _is_simulated(robot)], rows)
    _form_team([robot for robot in rows if robot.token_hash and not _is_simulated(robot)])
    op.execute(
        "UPDATE missions SET stopped_at = (SELECT max(time) FROM events WHERE mission_id = missions.id"
        " AND kind = 'state') WHERE state IN ('paused', 'finished')"
    )


def _is_simulated(robot: Any) -> bool:
    return robot.spec.get("simulator") is not None


def _flag(name: str) -> sa.Column[bool]:
    return sa.Column(name, sa.Boolean(), nullable=False, server_default=sa.false())


def _count(name: str) -> sa.Column[int]:
    return sa.Column(name, sa.Integer(), nullable=False, server_default="0")


def _add_columns() -> None:
    # Column by column: to rebuild a table, SQLite would delete every row that refers to it.
    op.execute("ALTER TABLE robots RENAME COLUMN odometer TO tracker")
    if op.get_bind().dialect.name == "postgresql":
        # Every report rewrites its robot's row. With room on the same page, that touches no index.
        op.execute("ALTER TABLE robots SET (fillfactor = 25)")
    op.drop_column("robots", "progress_at")
    new: dict[str, list[sa.Column[Any]]] = {
        "robots": [
            sa.Column("held_because", sa.String()),
            sa.Column("vehicle", sa.JSON()),
            sa.Column("mishaps", sa.JSON()),
            sa.Column("member_id", sa.String()),
            _flag("has_left"),
            sa.Column("assigned_at", sa.DateTime()),
            sa.Column("came_from", sa.String()),
            _count("unread_stops"),
        ],
        "missions": [
            sa.Column("series", sa.String()),
            sa.Column("stopped_at", sa.DateTime()),
            sa.Column("resumed_at", sa.DateTime()),
            sa.Column("idle_seconds", sa.Double(), nullable=False, server_default="0"),
            _count("simulated_count"),
        ],
        "samples": [
            _count("reuse"),
            _flag("simulated"),
            sa.Column("flagged_variables", sa.JSON()),
            _flag("is_vouched"),
            sa.Column("sensor_depth", sa.Double()),
        ],
        "maps": [sa.Column("known", sa.Boolean(), nullable=False, server_default=sa.true())],
        "visits": [sa.Column("reading", sa.String())],
        "jobs": [sa.Column("deadline_at", sa.DateTime()), _flag("is_void")],
    }
    for table, columns in new.items():
        for column in columns:
            op.add_column(table, column)
    op.create_index("ix_robots_member_id", "robots", ["member_id"])
    # No row refers to a sample, so this table may be rebuilt.
    with op.batch_alter_table("samples") as samples:
        samples.drop_constraint("uq_samples_mission_id_source_local_id", type_="unique")
        samples.create_unique_constraint(
            "uq_samples_mission_id_source_local_id_reuse", ["mission_id", "source", "local_id", "reuse"]
        )


def _add_tables() -> None:
    op.create_table(
        "team_robots",
        sa.Column("id", sa.String(), primary_key=True),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("spec", sa.JSON(), nullable=False),
        sa.Column("token_hash", sa.String(), unique=True),
    )
    op.create_table(
        "rejects",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), primary_key=True),
        sa.Column(
            "mission_id", sa.String(), sa.ForeignKey("missions.id", ondelete="CASCADE"), nullable=False
        ),
        sa.Column("robot_id", sa.String(), sa.ForeignKey("robots.id", ondelete="CASCADE"), nullable=False),
        *(sa.Column(name, sa.String(), nullable=False) for name in ("digest", "body", "reason")),
        *(sa.Column(name, sa.DateTime(), nullable=False) for name in ("received_at", "time")),
        *(sa.Column(name, sa.Double(), nullable=False) for name in ("x", "y")),
        sa.UniqueConstraint("mission_id", "robot_id", "digest"),
    )
    op.create_table(
        "workers",
        sa.Column("id", sa.String(), primary_key=True),
        sa.Column("lane", sa.String(), primary_key=True),
        sa.Column("heartbeat_at", sa.DateTime(), nullable=False),
    )


def _run(statement: str, **values: object) -> None:
    op.get_bind().execute(sa.text(statement), values)


def _mark_simulated(simulated: list[Any], robots: Any) -> None:
    """Where they were mixed with a real robot's samples, the maps are drawn again without them."""
    with_real = {robot.mission_id for robot in robots if not _is_simulated(robot)}
    for robot in simulated:
        given = {"mission": robot.mission_id, "robot": robot.id, "count": robot.sample_count}
        _run("UPDATE samples SET simulated = true WHERE mission_id = :mission AND source = :robot", **given)
        _run("UPDATE missions SET simulated_count = simulated_count + :count WHERE id = :mission", **given)
        if robot.sample_count and robot.mission_id in with_real:
            _run(
                "UPDATE missions SET record_key = :key WHERE id = :mission", key=secrets.token_hex(6), **given
            )
            _run(
                "UPDATE jobs SET wanted = true WHERE mission_id = :mission AND kind IN ('map', 'findings')",
                **given,
            )


def _form_team(real: list[Any]) -> None:
    team = sa.Table("team_robots", sa.MetaData(), autoload_with=op.get_bind())
    for robot in real:
        row = {"id": robot.id, "created_at": robot.created_at, "token_hash": robot.token_hash}
        op.get_bind().execute(team.insert(), row | {"spec": robot.spec | {"home": None}})
        _run("UPDATE robots SET member_id = id WHERE id = :robot", robot=robot.id)
