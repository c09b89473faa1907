"""The HTTP server."""

import gc
import socket
from types import FrameType

import uvicorn

from api.app import create_app
from api.service import Service


class Server(uvicorn.Server):
    def __init__(self, service: Service) -> None:
        super().__init__(
            uvicorn.Config(
                create_app(service),
                log_config=None,
                access_log=False,
                server_header=False,
                # Longer than a load balancer's usual minute, so that the balancer closes idle connections first.
                timeout_keep_alive=75,
                timeout_graceful_shutdown=round(service.settings.shutdown_seconds),
            )
        )
        self._closing = service.closing

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        self._closing.set()
        self.should_exit = True


def serve(service: Service, listener: socket.socket) -> None:
    """Answer calls until SIGINT or SIGTERM, then finish those in hand."""
    server = Server(service)
    gc.freeze()  # A full collection over everything imported would stall all calls for a tenth of a second.
    server.run([listener])
