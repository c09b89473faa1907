"""Which workers are alive."""

import socket
from collections.abc import Sequence
from datetime import timedelta

from sqlalchemy import Connection, select

from services.platform.database import now, upsert
from services.platform.rows import Record
from services.platform.settings import ENGINE_VERSION
from services.platform.tables import workers

SILENT_FOR = timedelta(seconds=20)


def check_in(connection: Connection, worker_id: str, processes: int) -> None:
    moment = now(connection)
    connection.execute(
        upsert(connection, workers)
        .values(
            id=worker_id, host=socket.gethostname(), processes=processes, engine_version=ENGINE_VERSION, seen_at=moment
        )
        .on_conflict_do_update(index_elements=["id"], set_={"seen_at": moment})
    )


def check_out(connection: Connection, worker_id: str) -> None:
    """Forget this worker, and any that died without a word."""
    connection.execute(
        workers.delete().where((workers.c.id == worker_id) | (workers.c.seen_at < now(connection) - SILENT_FOR))
    )


def alive(connection: Connection) -> Sequence[Record]:
    return connection.execute(select(workers).where(workers.c.seen_at >= now(connection) - SILENT_FOR)).all()
