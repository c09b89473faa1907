"""The application, put together."""

from typing import Any

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi_offline import FastAPIOffline
from prometheus_client import CollectorRegistry

from api import openapi, problems
from api.access import LoopbackGuard
from api.observing import Observer
from api.routes import jobs, linked, operations, page, reports, taxes, webhooks
from api.service import Service
from services.platform.settings import ENGINE_VERSION
from shared_models.jobs import KINDS

_EXPOSED_HEADERS = ("Location", "Retry-After", "Preference-Applied", "Idempotent-Replayed", "X-Request-Id")


def create_app(service: Service) -> FastAPI:
    app = FastAPIOffline(
        title="Decumulus",
        version=ENGINE_VERSION,
        description=openapi.DESCRIPTION,
        redoc_url=None,
        static_url="/docs/static",
        swagger_ui_parameters={"validatorUrl": None},
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = service
    app.state.registry = CollectorRegistry()
    by_kind = (routes.router_for(kind) for kind in KINDS.values() for routes in (jobs, reports))
    for router in (*by_kind, linked.router, taxes.router, webhooks.router, operations.router):
        app.include_router(router)
    page.install(app)
    problems.install(app)
    _complete_openapi(app)

    # The last to be added is the first to see a call.
    origins = service.settings.cors_origins
    if origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=origins,
            allow_methods=["*"],
            allow_headers=["*"],
            expose_headers=_EXPOSED_HEADERS,
        )
    if service.keyless:
        app.add_middleware(LoopbackGuard, allowed_origins=origins)
    app.add_middleware(Observer, registry=app.state.registry)
    return app


def _complete_openapi(app: FastAPI) -> None:
    generate = app.openapi

    def completed() -> dict[str, Any]:
        document = generate()
        openapi.complete(document)
        return document

    app.openapi = completed  # type: ignore[method-assign]
