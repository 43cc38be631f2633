"""The server passes its own connection. From a shell, the database is the one that the settings name."""

from contextlib import closing

from alembic import context
from sqlalchemy import Connection

from isopleth.settings import Settings
from isopleth.store.database import Database
from isopleth.store.tables import Mission


def migrate(connection: Connection) -> None:
    context.configure(connection, target_metadata=Mission.metadata, transactional_ddl=True)
    with context.begin_transaction():
        context.run_migrations()


if (given := context.config.attributes.get("connection")) is not None:
    migrate(given)
else:
    with closing(Database(Settings().resolve_database())) as database, database.writing() as session:
        migrate(session.connection())
