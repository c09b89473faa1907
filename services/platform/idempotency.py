"""Making a thing once, however often the call that asks for it is repeated."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta

from sqlalchemy import Connection, select

from services.platform import tenants
from services.platform.database import now
from services.platform.errors import KeyReusedError
from services.platform.tables import idempotency_keys as keys
from services.platform.tables import jobs

KEPT_FOR = timedelta(hours=24)


@dataclass(frozen=True)
class IdempotencyKey:
    value: str
    fingerprint: str
    """A digest of the route and the body."""


def once(
    connection: Connection, tenant_id: str, key: IdempotencyKey | None, make: Callable[[], str]
) -> tuple[str, bool]:
    """The id that `make` returns, or returned for this key before, and whether it was before.

    The key commits with the thing made, under the tenant's lock. A concurrent repeat therefore waits and then finds
    it, and a call that fails leaves the key unused.
    """
    tenants.lock(connection, tenant_id)
    if key is None:
        return make(), False
    if earlier := made_for(connection, tenant_id, key):
        return earlier, True
    made = make()
    connection.execute(
        keys.insert().values(
            tenant_id=tenant_id,
            key=key.value,
            fingerprint=key.fingerprint,
            resource_id=made,
            job_id=select(jobs.c.id).where(jobs.c.id == made).scalar_subquery(),
            created_at=now(connection),
        )
    )
    return made, False


def made_for(connection: Connection, tenant_id: str, key: IdempotencyKey) -> str | None:
    """The id of what this key has made, if it has been used."""
    earlier = connection.execute(select(keys).where(keys.c.tenant_id == tenant_id, keys.c.key == key.value)).first()
    if earlier and earlier.fingerprint != key.fingerprint:
        raise KeyReusedError("This Idempotency-Key was used with another route or body. Use a new key.")
    return earlier.resource_id if earlier else None


def forget_old(connection: Connection) -> None:
    connection.execute(keys.delete().where(keys.c.created_at < now(connection) - KEPT_FOR))
