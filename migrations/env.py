"""Alembic's entry point. `services.platform.schema` supplies the connection and its transaction."""

from alembic import context

from services.platform.tables import metadata

context.configure(connection=context.config.attributes["connection"], target_metadata=metadata, render_as_batch=True)
with context.begin_transaction():
    context.run_migrations()
