"""The rounds that every worker makes to find lost, stuck and expired things."""

from dataclasses import dataclass

from services.platform import idempotency, pieces, recovery
from services.platform.broker import Broker
from services.platform.database import Database
from services.platform.settings import Settings
from worker.child import is_alive

MOST_WAKES_PER_SWEEP = 1000


@dataclass(frozen=True)
class Sweeper:
    settings: Settings
    worker_id: str
    database: Database
    broker: Broker

    def sweep(self) -> None:
        """What a job may be waiting for."""
        recovery.retry_crashed(self.database, self.worker_id, is_alive, self.settings.max_attempts)
        recovery.retry_expired(self.database, self.settings.max_attempts)
        recovery.fail_overdue(self.database, self.settings.job_seconds)
        self._replace_lost_messages()

    def tidy(self) -> None:
        """What can wait a little."""
        recovery.adopt_older(self.database)
        if self.settings.retention_days:
            recovery.erase_old(self.database, self.settings.retention_days)
        with self.database.write() as connection:
            idempotency.forget_old(connection)

    def _replace_lost_messages(self) -> None:
        with self.database.read() as connection:
            ready = pieces.count_ready(connection)
        if ready and (waiting := self.broker.waiting()) is not None:
            self.broker.wake(min(ready - waiting, MOST_WAKES_PER_SWEEP))
