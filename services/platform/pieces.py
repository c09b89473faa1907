"""A job's life as a solver sees it: claim the most urgent piece, keep its lease, hand in what it gave."""

import os
import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlalchemy import ColumnElement, Connection, and_, exists, func, select

from services.platform import jobs as lifecycle
from services.platform.database import Database, now
from services.platform.jobs import OPENER, Document
from services.platform.settings import ENGINE_VERSION
from services.platform.tables import jobs, pieces, tenants
from shared_models.jobs import JobError
from shared_models.resources import JobKind

# A tenant that has had no turn for this long goes ahead even of other tenants' plans.
STARVED_AFTER = timedelta(seconds=15)

NO_LEASE = {"lease": None, "lease_expires_at": None, "worker_id": None, "process_id": None}


class LeaseLostError(Exception):
    """The job has ended, or the piece has passed to another attempt."""


@dataclass(frozen=True)
class Claim:
    job_id: str
    kind: JobKind
    request: Document
    request_id: str
    stage: int
    position: int
    lease: str
    """Names this attempt. No other may renew or finish the piece."""


@dataclass(frozen=True)
class Output:
    data: bytes


@dataclass(frozen=True)
class Opened:
    carried: bytes
    stages: tuple[int, ...]


@dataclass(frozen=True)
class Finished:
    result: Document
    path_years: int | None


Product = Output | Opened | Finished | JobError


def claim(database: Database, worker_id: str, lease_seconds: float, express: bool = False) -> Claim | None:
    """Take the most urgent piece: plans first, then tenants in turn, then each tenant's jobs in turn.

    An express solver takes only plans, and only while longer work is occupying its worker.
    """
    lane = [jobs.c.kind == "plan", _has_long_work(worker_id)] if express else []
    # Passing over locked jobs keeps solvers out of each other's way. Waiting is for when there is no other job.
    skip_locked = True
    while True:
        with database.write() as connection:
            moment = now(connection)
            job = connection.execute(
                select(jobs.c.id, jobs.c.tenant_id)
                .join(tenants)
                .where(jobs.c.finished_at.is_(None), jobs.c.engine_version == ENGINE_VERSION, *lane)
                .where(exists().where(pieces.c.status == "ready", pieces.c.job_id == jobs.c.id))
                .order_by(
                    tenants.c.served_at > moment - STARVED_AFTER,
                    jobs.c.kind != "plan",
                    tenants.c.served_at,
                    jobs.c.served_at,
                )
                .limit(1)
                .with_for_update(of=jobs, key_share=True, skip_locked=skip_locked)
            ).first()
            if job is None and not skip_locked:
                return None
            if job and (claimed := _claim_from(connection, job.id, worker_id, moment, lease_seconds)):
                connection.execute(tenants.update().where(tenants.c.id == job.tenant_id).values(served_at=moment))
                return claimed
        skip_locked = job is not None


def _has_long_work(worker_id: str) -> ColumnElement[bool]:
    piece, job = pieces.alias().c, jobs.alias().c
    return exists().where(
        piece.status == "running", piece.worker_id == worker_id, job.id == piece.job_id, job.kind != "plan"
    )


def _claim_from(connection: Connection, job_id: str, worker_id: str, moment: datetime, seconds: float) -> Claim | None:
    ready = and_(pieces.c.status == "ready", pieces.c.job_id == job_id)
    lease = secrets.token_hex(8)
    piece = connection.execute(
        pieces.update()
        .where(ready, pieces.c.position == select(func.min(pieces.c.position)).where(ready).scalar_subquery())
        .values(
            status="running",
            attempts=pieces.c.attempts + 1,
            lease=lease,
            lease_expires_at=moment + timedelta(seconds=seconds),
            worker_id=worker_id,
            process_id=os.getpid(),
        )
        .returning(pieces.c.stage, pieces.c.position)
    ).first()
    if piece is None:
        return None
    job = connection.execute(
        jobs.update()
        .where(jobs.c.id == job_id)
        .values(status="running", served_at=moment, started_at=func.coalesce(jobs.c.started_at, moment))
        .returning(jobs.c.kind, jobs.c.request, jobs.c.request_id)
    ).one()
    return Claim(job_id, job.kind, job.request, job.request_id, piece.stage, piece.position, lease)


def renew(connection: Connection, claim: Claim, lease_seconds: float) -> None:
    _change_held(connection, claim, lease_expires_at=now(connection) + timedelta(seconds=lease_seconds))


def stored_output(database: Database, job_id: str, stage: int, position: int) -> bytes:
    with database.read() as connection:
        output: bytes | None = connection.scalar(
            select(pieces.c.output).where(_in_stage(job_id, stage), pieces.c.position == position)
        )
    if output is None:
        raise LeaseLostError
    return output


def hand_in(database: Database, claim: Claim, product: Product, cpu_seconds: float) -> int:
    """Record what a piece gave, and return how many pieces that makes ready."""
    unwritten = {}
    if isinstance(product, Output | Opened):
        unwritten["output"] = product.data if isinstance(product, Output) else product.carried
    if unwritten and database.engine.dialect.name != "sqlite":
        # Megabytes take a while to write, so they go in before the job is locked. They count only once settled.
        # SQLite has one lock in any case, and would copy them again with the next change to the row.
        with database.write() as connection:
            _change_held(connection, claim, output=unwritten.pop("output"))
    with database.write() as connection:
        return settle(connection, claim, product, cpu_seconds, **unwritten)


def settle(connection: Connection, claim: Claim, product: Product, cpu_seconds: float, **columns: bytes) -> int:
    """The part of handing in that a job's solvers do one at a time."""
    lifecycle.lock(connection, claim.job_id)
    _change_held(connection, claim, status="done", **NO_LEASE, **columns)
    charge = jobs.update().where(jobs.c.id == claim.job_id).values(cpu_seconds=jobs.c.cpu_seconds + cpu_seconds)
    match product:
        case Output():
            connection.execute(charge.values(pieces_done=jobs.c.pieces_done + 1))
            return _open_next_stage(connection, claim)
        case Opened(stages=stages):
            connection.execute(charge.values(pieces_total=max(sum(stages), 1)))
            connection.execute(pieces.delete().where(pieces.c.job_id == claim.job_id, pieces.c.stage < claim.stage))
            if not (positions := list(range(stages[claim.stage]))):
                return _open_next_stage(connection, claim)
            lifecycle.add_pieces(connection, claim.job_id, claim.stage, positions, now(connection))
            return len(positions)
        case Finished():
            connection.execute(charge)
            lifecycle.end(connection, claim.job_id, "succeeded", result=product.result, path_years=product.path_years)
        case JobError():
            connection.execute(charge)
            lifecycle.fail(connection, claim.job_id, product)
    return 0


def holders(connection: Connection, worker_id: str) -> Sequence[int]:
    """The ids of this worker's processes that hold a piece."""
    held = pieces.c.status == "running", pieces.c.worker_id == worker_id
    return connection.scalars(select(pieces.c.process_id).where(*held)).all()


def count_ready(connection: Connection) -> int:
    return connection.execute(select(func.count()).where(pieces.c.status == "ready")).scalar_one()


def _open_next_stage(connection: Connection, claim: Claim) -> int:
    unfinished = exists().where(pieces.c.status.in_(("ready", "running")), pieces.c.job_id == claim.job_id)
    if connection.scalar(select(unfinished)):
        return 0
    lifecycle.add_pieces(connection, claim.job_id, claim.stage + 1, [OPENER], now(connection))
    return 1


def _in_stage(job_id: str, stage: int) -> ColumnElement[bool]:
    return and_(pieces.c.job_id == job_id, pieces.c.stage == stage)


def _change_held(connection: Connection, claim: Claim, **values: object) -> None:
    held = _in_stage(claim.job_id, claim.stage), pieces.c.position == claim.position, pieces.c.lease == claim.lease
    if not connection.execute(pieces.update().where(*held).values(values)).rowcount:
        raise LeaseLostError
