"""HTTP calls that are safe to repeat, and are repeated."""

import random
import time
import uuid
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TypeVar
from urllib.parse import quote

import httpx
from pydantic import ValidationError
from pydantic_core import to_json

from decumulus.client.errors import ApiError, UnreachableError
from decumulus.documents import Document, document_of
from shared_models.base import Model
from shared_models.problems import Problem
from shared_models.resources import Page

ModelT = TypeVar("ModelT", bound=Model)
Query = Mapping[str, str | int | None]

_PASSING = (408, 429, 502, 503, 504)
_LONGEST_PAUSE = 60


@dataclass(frozen=True)
class Calls:
    http: httpx.Client
    retries: int

    def send(
        self,
        method: str,
        path: str,
        body: Model | Document | None = None,
        *,
        query: Query | None = None,
        wait: int | None = None,
        key: str | None = None,
    ) -> httpx.Response:
        headers = {} if wait is None else {"Prefer": f"wait={wait}"}
        if method == "POST":
            headers["Idempotency-Key"] = key = str(uuid.uuid4()) if key is None else key
        if body is not None:
            headers["Content-Type"] = "application/json"
        content = None if body is None else to_json(dict(document_of(body)))
        given = {name: value for name, value in (query or {}).items() if value is not None}
        request = self.http.build_request(method, path, content=content, params=given, headers=headers)
        attempt = 0
        while True:
            pause = 0.25 * 2**attempt * random.uniform(1, 2)
            try:
                answer = self.http.send(request)
            except httpx.TransportError as error:
                if attempt >= self.retries:
                    raise UnreachableError(f"{method} {path} was not answered: {error!r}", key) from error
            else:
                # An earlier attempt whose answer was lost may have done the deleting.
                if answer.is_success or (attempt and method == "DELETE" and answer.status_code == 404):
                    return answer
                if answer.status_code not in _PASSING or attempt >= self.retries:
                    raise ApiError(_problem(answer))
                if (asked := answer.headers.get("retry-after", "")).isdecimal():
                    pause = int(asked)
            time.sleep(min(pause, _LONGEST_PAUSE))
            attempt += 1

    def each(self, page: type[Page[ModelT]], path: str, query: Query | None = None) -> Iterator[ModelT]:
        cursor = None
        while True:
            found = read(page, self.send("GET", path, query={**(query or {}), "limit": 100, "cursor": cursor}))
            yield from found.data
            if (cursor := found.next_cursor) is None:
                return


def read(model: type[ModelT], answer: httpx.Response) -> ModelT:
    """Fields that a newer service has added are left out."""
    return model.model_validate(answer.json(), extra="ignore")


def path_of(collection: str, item_id: str, rest: str = "") -> str:
    """Whatever the id holds, it stays one segment."""
    if not item_id:
        raise ValueError("An id cannot be empty.")
    return f"{collection}/{quote(item_id, safe='').replace('.', '%2E')}{rest}"


def _problem(answer: httpx.Response) -> Problem:
    try:
        return Problem.model_validate_json(answer.content, extra="ignore")
    except ValidationError:  # A proxy's own page.
        return Problem(
            type="urn:decumulus:problem:unexpected_answer",
            title=answer.reason_phrase,
            status=answer.status_code,
            detail=answer.text[:200],
            request_id=answer.headers.get("x-request-id", ""),
        )
