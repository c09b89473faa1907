"""Naming, finding and listing the rows that callers can see."""

import re
import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, TypeAlias

from sqlalchemy import Connection, Row, Select

from services.platform.errors import NotFoundError

ID_PATTERN = r"^[a-z]+_[0-9a-f]{32}$"

Record: TypeAlias = Row[*tuple[Any, ...]]
Query: TypeAlias = Select[*tuple[Any, ...]]


@dataclass(frozen=True)
class Window:
    """The part of a list to return: `limit` rows older than the id `cursor`."""

    limit: int = 20
    cursor: str | None = None


def new_id(prefix: str, moment: datetime) -> str:
    """Ids sort by age, so the last one of a page is its cursor, even once its row is gone."""
    return f"{prefix}_{int(moment.timestamp() * 1e6):014x}{secrets.token_hex(9)}"


def find(connection: Connection, query: Query, row_id: str, noun: str) -> Record:
    """The row of `query` with this id, which may be any text that a caller sent."""
    if re.fullmatch(ID_PATTERN, row_id):
        row = connection.execute(query.where(query.selected_columns.id == row_id)).first()
        if row is not None:
            return row
    raise NotFoundError(noun)


def page(connection: Connection, query: Query, window: Window) -> tuple[Sequence[Record], str | None]:
    """One page of `query`, newest first, and the cursor of the next."""
    row_id = query.selected_columns.id
    if window.cursor:
        query = query.where(row_id < window.cursor)
    rows = connection.execute(query.order_by(row_id.desc()).limit(window.limit + 1)).all()
    return rows[: window.limit], rows[window.limit - 1].id if len(rows) > window.limit else None
