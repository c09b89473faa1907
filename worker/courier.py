"""Sending the webhooks that are due, so that a slow receiver delays only its own."""

import logging
import threading
import time
from collections import Counter

from services.platform.database import Database
from services.platform.settings import Settings
from services.platform.webhooks import deliveries
from services.platform.webhooks.deliveries import Parcel
from services.platform.webhooks.sending import send
from worker.repeating import surviving

log = logging.getLogger(__name__)

AT_ONCE = 64
AT_ONCE_PER_TENANT = 16
AT_ONCE_PER_ENDPOINT = 8


class Courier:
    def __init__(self, settings: Settings, database: Database) -> None:
        self._settings, self._database = settings, database
        self._sending: dict[threading.Thread, Parcel] = {}

    def start_due(self) -> None:
        """Start all that is due and has room, each in a thread."""
        while parcel := self._claim():
            thread = threading.Thread(target=self._deliver, args=(parcel,), daemon=True)
            self._sending[thread] = parcel
            thread.start()

    def finish(self, seconds: float) -> None:
        """Wait for what is on its way. Whatever is cut off falls due again."""
        deadline = time.monotonic() + seconds
        for thread in list(self._sending):
            thread.join(max(deadline - time.monotonic(), 0))

    def _claim(self) -> Parcel | None:
        self._sending = {thread: parcel for thread, parcel in self._sending.items() if thread.is_alive()}
        if len(self._sending) >= AT_ONCE:
            return None
        by_tenant = Counter(parcel.tenant_id for parcel in self._sending.values())
        by_endpoint = Counter(parcel.endpoint_id for parcel in self._sending.values())
        return deliveries.claim(
            self._database,
            lease_seconds=2 * self._settings.webhook_timeout_seconds,
            busy_tenants=[tenant for tenant, count in by_tenant.items() if count >= AT_ONCE_PER_TENANT],
            busy_endpoints=[endpoint for endpoint, count in by_endpoint.items() if count >= AT_ONCE_PER_ENDPOINT],
        )

    def _deliver(self, parcel: Parcel) -> None:
        with surviving():
            receipt = send(parcel, self._settings)
            with self._database.write() as connection:
                deliveries.record(connection, parcel, receipt)
            log.info(
                "webhook failed" if receipt.attempt.error else "webhook delivered",
                extra={
                    "delivery_id": parcel.delivery_id,
                    "job_id": parcel.event.data.id,
                    "attempt": parcel.attempt,
                    "status": receipt.attempt.status_code,
                    "seconds": receipt.attempt.seconds,
                },
            )
