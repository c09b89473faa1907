"""The page at `/`. It is static, and calls the API as any other client would."""

from pathlib import Path

from fastapi import FastAPI, Response
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

from services.reports.page import STYLE_SOURCE

_FILES = Path(__file__).parent.parent / "page"
# The report's frame inherits this policy.
_POLICY = (
    f"default-src 'none'; script-src 'self'; connect-src 'self'; img-src 'self'; style-src 'self' {STYLE_SOURCE}; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


def install(app: FastAPI) -> None:
    @app.get("/", include_in_schema=False)
    async def get_page() -> Response:
        return FileResponse(_FILES / "index.html", headers={"Content-Security-Policy": _POLICY})

    app.mount("/static", StaticFiles(directory=_FILES / "static"), name="page")
