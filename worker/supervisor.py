"""A whole worker: the Celery solvers in a subprocess, and here the sweeper and the webhook courier."""

import logging
import secrets
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass

from services.platform import idempotency, pieces, recovery, workers
from services.platform.broker import Broker
from services.platform.database import Database
from services.platform.settings import Settings
from worker import ONE_THREAD
from worker.child import Child, is_alive
from worker.courier import Courier
from worker.repeating import repeating, surviving

log = logging.getLogger(__name__)

SWEEP_SECONDS = 2
TIDY_SECONDS = 10
COURIER_SECONDS = 0.25
MOST_WAKES_PER_SWEEP = 1000


@dataclass(frozen=True)
class Sweeper:
    settings: Settings
    worker_id: str
    database: Database
    broker: Broker
    solvers: Child

    def sweep(self) -> None:
        if self.solvers.revive():
            log.warning("solvers restarted")
        else:
            with self.database.write() as connection:
                workers.check_in(connection, self.worker_id, self.settings.processes)
        recovery.retry_crashed(self.database, self.worker_id, is_alive, self.settings.max_attempts)
        recovery.retry_expired(self.database, self.settings.max_attempts)
        recovery.fail_overdue(self.database, self.settings.job_seconds)
        self._replace_lost_messages()

    def tidy(self) -> None:
        recovery.adopt_older(self.database)
        if self.settings.retention_days:
            recovery.erase_old(self.database, self.settings.retention_days)
        with self.database.write() as connection:
            idempotency.forget_old(connection)

    def retire(self) -> None:
        with surviving():
            recovery.hand_back(self.database, self.worker_id)
            with self.database.write() as connection:
                workers.check_out(connection, self.worker_id)

    def _replace_lost_messages(self) -> None:
        with self.database.read() as connection:
            ready = pieces.count_ready(connection)
        if ready and (waiting := self.broker.waiting()) is not None:
            self.broker.wake(min(ready - waiting, MOST_WAKES_PER_SWEEP))


@contextmanager
def running(settings: Settings) -> Iterator[None]:
    """Work for as long as the block runs. Then let the pieces in hand finish, or hand them back."""
    worker_id = secrets.token_hex(8)
    with closing(Database(settings)) as database, closing(Broker(settings)) as broker:
        # -P keeps the working directory, which may have a `services` or `worker` of its own, off the import path.
        solvers = Child(
            [sys.executable, "-P", "-m", "worker.app", worker_id], {**ONE_THREAD, **settings.as_environment()}
        )
        sweeper, courier = Sweeper(settings, worker_id, database, broker, solvers), Courier(settings, database)
        log.info("worker started")
        try:
            with (
                repeating(sweeper.sweep, SWEEP_SECONDS),
                repeating(sweeper.tidy, TIDY_SECONDS),
                repeating(courier.start_due, COURIER_SECONDS),
            ):
                yield
        finally:
            deadline = time.monotonic() + settings.shutdown_seconds
            solvers.stop(settings.shutdown_seconds)
            courier.finish(deadline - time.monotonic())
            sweeper.retire()
            log.info("worker stopped")
