"""Putting right what failures leave behind. Every step is safe to repeat, and to run on many hosts at once."""

import logging
from collections.abc import Callable
from datetime import timedelta

from packaging.version import Version
from sqlalchemy import ColumnElement, exists, select

from services.platform import jobs as lifecycle
from services.platform import workers
from services.platform.database import Database, now
from services.platform.pieces import NO_LEASE, holders
from services.platform.settings import ENGINE_VERSION
from services.platform.tables import jobs, pieces
from shared_models.jobs import JobError

log = logging.getLogger(__name__)


def retry_expired(database: Database, max_attempts: int) -> None:
    """Offer again the pieces whose leases have run out."""
    with database.read() as connection:
        moment = now(connection)
    _retry(database, pieces.c.lease_expires_at < moment, max_attempts)


def retry_crashed(database: Database, worker_id: str, is_alive: Callable[[int], bool], max_attempts: int) -> None:
    """Offer again, without waiting for their leases, the pieces of this worker's dead processes."""
    with database.read() as connection:
        dead = [process_id for process_id in holders(connection, worker_id) if not is_alive(process_id)]
    if dead:
        _retry(database, (pieces.c.worker_id == worker_id) & pieces.c.process_id.in_(dead), max_attempts)


def hand_back(database: Database, worker_id: str) -> None:
    """Offer again what a worker held when it was told to stop. That is not the pieces' fault and costs no attempt."""
    with database.write() as connection:
        connection.execute(
            pieces.update()
            .where(pieces.c.status == "running", pieces.c.worker_id == worker_id)
            .values(status="ready", attempts=pieces.c.attempts - 1, **NO_LEASE)
        )


def _retry(database: Database, abandoned: ColumnElement[bool], max_attempts: int) -> None:
    abandoned &= pieces.c.status == "running"
    with database.read() as connection:
        job_ids = connection.scalars(select(pieces.c.job_id).where(abandoned).distinct()).all()
    for job_id in job_ids:
        with database.write() as connection:
            lifecycle.lock(connection, job_id)
            attempts = connection.scalars(
                pieces.update()
                .where(abandoned, pieces.c.job_id == job_id)
                .values(status="ready", ready_at=now(connection), **NO_LEASE)
                .returning(pieces.c.attempts)
            ).all()
            if attempts:
                log.warning("piece abandoned", extra={"job_id": job_id, "attempt": max(attempts)})
            if any(attempt >= max_attempts for attempt in attempts):
                detail = (
                    f"The process running this job died {max_attempts} times at the same step, perhaps out of memory."
                )
                lifecycle.fail(connection, job_id, JobError(code="worker_lost", detail=detail))


def fail_overdue(database: Database, job_seconds: float) -> None:
    with database.read() as connection:
        overdue = jobs.c.started_at < now(connection) - timedelta(seconds=job_seconds)
        job_ids = connection.scalars(select(jobs.c.id).where(jobs.c.finished_at.is_(None), overdue)).all()
    detail = f"The job ran past its time limit of {job_seconds:g} seconds. Ask for fewer paths or strategies."
    for job_id in job_ids:
        with database.write() as connection:
            lifecycle.fail(connection, job_id, JobError(code="time_limit", detail=detail))


def adopt_older(database: Database) -> None:
    """Start afresh the jobs of older versions that have no worker left. One result never mixes two engines."""
    with database.read() as connection:
        served = {ENGINE_VERSION, *(worker.engine_version for worker in workers.alive(connection))}
        stranded = jobs.c.finished_at.is_(None) & jobs.c.engine_version.not_in(served)
        found = connection.execute(select(jobs.c.id, jobs.c.engine_version).where(stranded)).all()
    afresh = jobs.update().values(engine_version=ENGINE_VERSION, status="queued", started_at=None, pieces_done=0)
    for job_id, version in found:
        if Version(version) < Version(ENGINE_VERSION):
            with database.write() as connection:
                if connection.execute(afresh.where(stranded, jobs.c.id == job_id)).rowcount:
                    connection.execute(pieces.delete().where(pieces.c.job_id == job_id))
                    lifecycle.add_pieces(connection, job_id, 0, [lifecycle.OPENER], now(connection))


def erase_old(database: Database, retention_days: float) -> None:
    """Erase jobs that ended long ago. A parent stays for as long as any job made from it does."""
    old, children = jobs.alias(), jobs.alias()
    with database.write() as connection:
        batch = (
            select(old.c.id)
            .where(old.c.finished_at < now(connection) - timedelta(days=retention_days))
            .where(~exists().where(children.c.parent_id == old.c.id))
            .limit(200)
            .with_for_update(skip_locked=True)
        )
        connection.execute(jobs.delete().where(jobs.c.id.in_(batch)))
