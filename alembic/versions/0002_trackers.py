"""A tracker for each robot, in place of its odometer"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    # Column by column: to rebuild the table, SQLite would delete every row that refers to it.
    op.execute("ALTER TABLE robots RENAME COLUMN odometer TO tracker")
    op.drop_column("robots", "progress_at")
    op.add_column("robots", sa.Column("held_because", sa.String(), nullable=True))
    op.add_column("robots", sa.Column("vehicle", sa.JSON(), nullable=True))
    op.add_column("robots", sa.Column("mishaps", sa.JSON(), nullable=True))
