"""The state of the whole service as Prometheus metrics. They name no tenant and no job."""

from collections.abc import Iterator
from datetime import datetime

from prometheus_client.core import GaugeMetricFamily, HistogramMetricFamily, Metric
from sqlalchemy import Connection, func, select

from services.platform import tallies, workers
from services.platform.database import now
from services.platform.tables import deliveries, jobs, pieces
from services.platform.webhooks.deliveries import TALLY_SUBJECT
from shared_models.resources import COLLECTIONS, UNFINISHED


def collect(connection: Connection) -> list[Metric]:
    return [*_gauges(connection), _unfinished_jobs(connection), *_durations(connection)]


def _gauges(connection: Connection) -> Iterator[Metric]:
    moment = now(connection)

    def age(since: datetime | None) -> float:
        return max((moment - since).total_seconds(), 0) if since else 0

    ready, oldest = connection.execute(
        select(func.count(), func.min(pieces.c.ready_at)).where(pieces.c.status == "ready")
    ).one()
    pending, due = connection.execute(
        select(func.count(), func.min(deliveries.c.due_at)).where(deliveries.c.due_at.is_not(None))
    ).one()
    processes = sum(worker.processes for worker in workers.alive(connection))
    yield GaugeMetricFamily("decumulus_queue_depth", "Pieces waiting for a solver", ready)
    yield GaugeMetricFamily("decumulus_queue_age_seconds", "How long the oldest piece has waited", age(oldest))
    yield GaugeMetricFamily("decumulus_solver_processes", "Solver processes of live workers", processes)
    yield GaugeMetricFamily("decumulus_deliveries_pending", "Webhooks still to be sent or retried", pending)
    yield GaugeMetricFamily("decumulus_deliveries_overdue_seconds", "How late the most overdue webhook is", age(due))


def _unfinished_jobs(connection: Connection) -> Metric:
    groups = jobs.c.kind, jobs.c.status
    rows = connection.execute(select(*groups, func.count()).where(jobs.c.finished_at.is_(None)).group_by(*groups))
    counts = {(kind, status): count for kind, status, count in rows}
    family = GaugeMetricFamily("decumulus_jobs", "Unfinished jobs", labels=["kind", "status"])
    for kind in COLLECTIONS:
        for status in UNFINISHED:
            family.add_metric([kind, status], counts.get((kind, status), 0))
    return family


def _durations(connection: Connection) -> tuple[Metric, Metric]:
    job_times = HistogramMetricFamily("decumulus_job_seconds", "From submission to the end", labels=["kind", "status"])
    attempts = HistogramMetricFamily("decumulus_delivery_seconds", "Attempts to send a webhook", labels=["outcome"])
    for series in tallies.histograms(connection):
        if series.subject == TALLY_SUBJECT:
            attempts.add_metric([series.outcome], series.buckets, series.seconds)
        else:
            job_times.add_metric([series.subject, series.outcome], series.buckets, series.seconds)
    return job_times, attempts
