"""What FastAPI cannot work out about this API's OpenAPI document."""

from typing import Any

from api.bodies import BODY_SLOT
from api.problems import MEDIA_TYPE

DESCRIPTION = """\
Tax-efficient plans and simulations for spending down retirement savings.

Money is in US dollars of the start year unless a name says `nominal`. Rates are fractions. Plans, simulations and
analyses are jobs: create one, then wait with `Prefer: wait=N`, poll it, or take a webhook.
Errors are RFC 9457 problems.
"""


def complete(document: dict[str, Any]) -> None:
    """Give each operation its request body, and each refusal its media type."""
    for operations in document["paths"].values():
        for operation in operations.values():
            responses = operation["responses"]
            if body := responses.pop(BODY_SLOT, None):
                operation["requestBody"] = {"required": body["x-required"], "content": body["content"]}
            for status, response in responses.items():
                if int(status) >= 400 and MEDIA_TYPE not in response["content"]:
                    response["content"] = {MEDIA_TYPE: next(iter(response["content"].values()))}
            operation["responses"] = dict(sorted(responses.items()))
