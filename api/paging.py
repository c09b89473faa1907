"""The parameters of every list."""

from typing import Annotated

from fastapi import Depends, Query

from services.platform.rows import ID_PATTERN, Window


async def _window(
    limit: Annotated[int, Query(ge=1, le=100, description="The most items to return.")] = Window.limit,
    cursor: Annotated[str | None, Query(pattern=ID_PATTERN, description="`next_cursor` of the page before.")] = None,
) -> Window:
    return Window(limit, cursor)


TheWindow = Annotated[Window, Depends(_window)]
