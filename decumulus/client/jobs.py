"""Plans, simulations and analyses on a service."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Generic, cast

from decumulus.client.calls import Calls, path_of, read
from decumulus.client.errors import JobFailedError, WaitTimeoutError
from decumulus.documents import Document
from shared_models.books import Dollars
from shared_models.jobs import Job, JobSummary, Kind, RequestT, ResultT
from shared_models.resources import UNFINISHED, JobStatus, Page

# Short enough for the proxies that cut an idle call after 30 seconds.
WAIT_SECONDS = 25


class SucceededJob(JobSummary[RequestT], Generic[RequestT, ResultT]):
    """A job whose `result` is there."""

    result: ResultT


@dataclass(frozen=True)
class Jobs(Generic[RequestT, ResultT]):
    _calls: Calls
    _kind: Kind[RequestT, ResultT]

    def create(self, request: RequestT | Document, *, idempotency_key: str | None = None) -> Job[RequestT, ResultT]:
        """Store a job without waiting for it."""
        return read(self._kind.job, self._calls.send("POST", self._kind.path, request, wait=0, key=idempotency_key))

    def get(self, job_id: str, *, dollars: Dollars = "real") -> Job[RequestT, ResultT]:
        return self._get(job_id, dollars, 0)

    def wait(
        self, job_id: str, *, timeout: float | None = None, dollars: Dollars = "real"
    ) -> SucceededJob[RequestT, ResultT]:
        """The job once it has succeeded. Raises `JobFailedError`, or `WaitTimeoutError` after `timeout` seconds."""
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        while True:
            asked = time.monotonic()
            job = self._get(job_id, dollars, int(min(max(deadline - asked, 0), WAIT_SECONDS)))
            if job.result is not None:
                return SucceededJob.model_construct(**dict(job))
            if job.status not in UNFINISHED:
                raise JobFailedError(job)
            if time.monotonic() >= deadline:
                raise WaitTimeoutError(job)
            # A service that is shutting down answers at once.
            time.sleep(max(min(asked + 1, deadline) - time.monotonic(), 0))

    def list(self, *, status: JobStatus | None = None) -> Iterator[JobSummary[RequestT]]:
        """All of them, newest first, without results. Pages are fetched as they are needed."""
        page = cast(type[Page[JobSummary[RequestT]]], self._kind.page)
        return self._calls.each(page, self._kind.path, {"status": status})

    def cancel(self, job_id: str) -> Job[RequestT, ResultT]:
        return read(self._kind.job, self._calls.send("POST", path_of(self._kind.path, job_id, "/cancel")))

    def delete(self, job_id: str) -> None:
        """Erase the job and those made from it."""
        self._calls.send("DELETE", path_of(self._kind.path, job_id))

    def report(self, job_id: str, *, dollars: Dollars = "real") -> str:
        """One self-contained HTML page."""
        return self._calls.send("GET", path_of(self._kind.path, job_id, "/report"), query={"dollars": dollars}).text

    def csv(self, job_id: str, *, dollars: Dollars = "real") -> str:
        return self._calls.send("GET", path_of(self._kind.path, job_id, "/export.csv"), query={"dollars": dollars}).text

    def _get(self, job_id: str, dollars: Dollars, wait: int) -> Job[RequestT, ResultT]:
        answer = self._calls.send("GET", path_of(self._kind.path, job_id), query={"dollars": dollars}, wait=wait)
        return read(self._kind.job, answer)
