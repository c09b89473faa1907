"""Holding a call until its job ends (RFC 7240, `Prefer: wait`)."""

import re
import time
from typing import Annotated

import anyio
from fastapi import Header

from api.service import Service
from services.platform import jobs

MAX_SECONDS = 60

Prefer = Annotated[
    str | None,
    Header(
        alias="Prefer",
        description=f"`wait=N` holds the call for up to N seconds, at most {MAX_SECONDS}, until the job ends.",
    ),
]

_WAIT = re.compile(r'wait(?:\s*=\s*"?([0-9]+(?:\.[0-9]*)?)"?)?')


def asked_seconds(prefer: str | None) -> int | None:
    """How long the caller asks to wait, if they say. The first `wait` wins, and what is not understood is ignored."""
    preferences = [part.partition(";")[0].strip().lower() for part in (prefer or "").split(",")]
    for preference in preferences:
        if match := _WAIT.fullmatch(preference):
            return int(min(float(match[1] or MAX_SECONDS), MAX_SECONDS))
    return 0 if "respond-async" in preferences else None


def headers(asked: int | None) -> dict[str, str]:
    return {"Vary": "Prefer"} | ({"Preference-Applied": f"wait={asked}"} if asked else {})


async def until_ended(service: Service, job_id: str, seconds: float) -> None:
    started = time.monotonic()
    while (waited := time.monotonic() - started) < seconds and not service.closing.is_set():
        # Looking adds at most a tenth to the wait, and long waits cost the database two reads a second.
        await anyio.sleep(min(max(waited / 10, 0.025), 0.5, seconds - waited))
        if not await service.read(jobs.is_unfinished, job_id):
            return
