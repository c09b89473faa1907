"""Requests as a Python caller gives them: a model, or the same as plain data."""

from collections.abc import Mapping
from typing import Any

from shared_models.base import Model

Document = Mapping[str, Any]


def document_of(request: Model | Document) -> Document:
    if not isinstance(request, Model):
        return request
    # The number of paths, if it was never given, depends on the market.
    return request.model_dump(mode="json", exclude={"paths"} - request.model_fields_set)
