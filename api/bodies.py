"""Request bodies: read within limits, parsed by `shared_models.reading`, and described in the OpenAPI document."""

import hashlib
import json
from dataclasses import dataclass
from email.message import Message
from typing import Annotated, Literal, TypeVar

import anyio
from fastapi import Depends, Header, Request
from starlette.requests import ClientDisconnect

from api.problems import ProblemError, Responses, documented, invalid
from services.platform.idempotency import IdempotencyKey
from shared_models.base import Model, Remark
from shared_models.reading import read_document, validate
from shared_models.resources import MAX_BYTES

MAX_SECONDS = 30

# FastAPI documents only bodies that it parses itself. So a body's model is declared as this response, which gives it a
# schema like any other model, and `api.openapi` moves it to its place.
BODY_SLOT = "1XX"

_FORMATS: dict[str, Literal["json", "yaml", "toml"]] = {
    "application/json": "json",
    "application/yaml": "yaml",
    "application/toml": "toml",
    # What curl, fetch and others send when they are not told.
    "application/x-www-form-urlencoded": "json",
    "application/octet-stream": "json",
    "text/plain": "json",
}

ModelT = TypeVar("ModelT", bound=Model)


def takes(model: type[Model], *, required: bool = True) -> Responses:
    """What a route that reads this model from its body adds to its `responses`."""
    return {BODY_SLOT: {"model": model, "x-required": required}} | documented(408, 413, 415)


@dataclass(frozen=True)
class Body:
    path: str
    document: object

    async def parse(self, model: type[ModelT]) -> ModelT:
        return await anyio.to_thread.run_sync(validate, model, self.document)


async def _body(request: Request) -> Body:
    content_type = Message()
    content_type["content-type"] = request.headers.get("content-type", "")
    media_type = content_type.get_content_type()
    syntax = "json" if media_type.endswith("+json") else _FORMATS.get(media_type)
    if syntax is None or request.headers.get("content-encoding", "identity").lower() != "identity":
        detail = "Send application/json, application/yaml or application/toml, without compression."
        raise ProblemError(415, "unsupported_media_type", detail)
    if not (data := await _read(request)):
        return Body(request.url.path, {})
    document = await anyio.to_thread.run_sync(read_document, data, syntax, content_type.get_content_charset())
    return Body(request.url.path, document)


async def _read(request: Request) -> bytes:
    too_large = ProblemError(413, "body_too_large", f"The limit on a body is 1 MiB ({MAX_BYTES} bytes).")
    if int(request.headers.get("content-length", 0)) > MAX_BYTES:
        raise too_large
    data = bytearray()
    try:
        with anyio.fail_after(MAX_SECONDS):
            async for chunk in request.stream():
                data += chunk
                if len(data) > MAX_BYTES:
                    raise too_large
    except (TimeoutError, ClientDisconnect):
        raise ProblemError(
            408, "body_incomplete", f"The whole body must arrive within {MAX_SECONDS} seconds."
        ) from None
    return bytes(data)


TheBody = Annotated[Body, Depends(_body)]


async def _idempotency_key(
    body: TheBody,
    header: Annotated[
        str | None,
        Header(
            alias="Idempotency-Key",
            description="Up to 255 ASCII characters. For 24 hours, a repeat returns what the first call made.",
        ),
    ] = None,
) -> IdempotencyKey | None:
    if header is None:
        return None
    # The IETF draft quotes the key and Stripe does not.
    value = header[1:-1] if len(header) > 1 and header[0] == header[-1] == '"' else header
    if not (0 < len(value) <= 255 and value.isascii() and value.isprintable()):
        raise invalid(Remark(pointer="/header/Idempotency-Key", detail="Must be 1 to 255 printable ASCII characters."))
    canonical = json.dumps([body.path, body.document], sort_keys=True, default=str)
    return IdempotencyKey(value, hashlib.sha256(canonical.encode()).hexdigest())


Idempotency = Annotated[IdempotencyKey | None, Depends(_idempotency_key)]


def replay_headers(replayed: bool) -> dict[str, str]:
    return {"Idempotent-Replayed": "true"} if replayed else {}
