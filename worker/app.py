"""A Celery worker with forked solver processes, run as `python -m worker.app WORKER_ID PULSE`.

With `express` in place of the pulse it has one process, which spares plans the wait for a simulation's chunk to end.
"""

import gc
import logging
import os
import sys
import warnings
from functools import cache

from celery import Celery, signals
from celery.exceptions import SecurityWarning

from services.platform import logs
from services.platform.broker import EXPRESS_QUEUE, QUEUE, TASK, Broker, celery_app
from services.platform.database import UNAVAILABLE, Database
from services.platform.settings import Settings
from worker.solving import Solver

log = logging.getLogger("worker.app")


def create_app(settings: Settings, worker_id: str, express: bool) -> Celery:
    # Leases do the work of acknowledgements. Kept in Redis, each one that failed would idle a process for good.
    app = celery_app(settings, ack_emulation=False, socket_timeout=5, socket_connect_timeout=2, socket_keepalive=True)
    app.conf.update(
        # A message is taken only when a process is free for it.
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_enable_prefetch_count_reduction=False,
        worker_enable_remote_control=False,
        worker_redirect_stdouts=False,
        worker_lost_wait=1,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        task_soft_time_limit=settings.piece_seconds,
        task_time_limit=settings.piece_seconds + 30,
    )

    @cache
    def solver() -> Solver:
        """Made on first use, which is after the fork: connections cannot be shared."""
        return Solver(settings, worker_id, Database(settings), Broker(settings), express)

    @app.task(name=TASK)
    def run_piece(job_id: str | None) -> None:
        try:
            solver().run_next_piece()
        except UNAVAILABLE as error:
            log.warning("database unavailable", extra={"job_id": job_id, "cause": type(error).__name__})
        except Exception:
            log.exception("solver failed", extra={"job_id": job_id})  # Celery would log the exception's text.

    return app


def main(worker_id: str, pulse: int | None) -> None:
    """`pulse` is an open file that the supervisor watches, touched once ready and at each message."""
    settings, express = Settings(), pulse is None
    logs.configure(settings.log_level)
    warnings.simplefilter("ignore", SecurityWarning)  # It advises --uid, which is no option of ours.
    signals.setup_logging.connect(lambda **_: None, weak=False)  # Any receiver stops Celery from setting up its own.
    if pulse is not None:
        for signal in (signals.worker_ready, signals.task_received):
            signal.connect(lambda **_: os.utime(pulse), weak=False)
    app = create_app(settings, worker_id, express)
    queue, processes = (EXPRESS_QUEUE, 1) if express else (QUEUE, settings.processes)
    gc.freeze()  # The collector would otherwise make each process copy the pages that it shares with this one.
    app.worker_main([
        "--quiet", "worker", f"--queues={queue}", f"--concurrency={processes}", f"--hostname={worker_id}@%h",
        "--without-gossip", "--without-mingle", "--without-heartbeat",
    ])  # fmt: skip


if __name__ == "__main__":
    main(sys.argv[1], None if sys.argv[2] == "express" else int(sys.argv[2]))
