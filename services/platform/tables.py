"""The tables. Whatever comes from a job refers to it with ON DELETE CASCADE, so that deleting the job erases it."""

from datetime import UTC, datetime

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    CheckConstraint,
    Column,
    DateTime,
    Dialect,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TypeDecorator,
)


class Moment(TypeDecorator[datetime]):
    """A time in UTC, which SQLite would hand back without its zone."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        if value is None:
            return None
        return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)


def _belongs_to(table: str, name: str, *, nullable: bool = False, primary_key: bool = False) -> Column[str]:
    return Column(name, Text, ForeignKey(f"{table}.id", ondelete="CASCADE"), nullable=nullable, primary_key=primary_key)


metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_name)s",
        "ck": "ck_%(table_name)s_%(constraint_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)

tenants = Table(
    "tenants",
    metadata,
    Column("id", Text, primary_key=True),
    Column("requests_per_minute", Integer),
    Column("queued_work", Integer),
    Column("served_at", Moment, nullable=False),
)

api_keys = Table(
    "api_keys",
    metadata,
    Column("id", Text, primary_key=True),
    _belongs_to("tenants", "tenant_id"),
    Column("digest", Text, nullable=False, unique=True),
    Column("label", Text, nullable=False),
    Column("created_at", Moment, nullable=False),
    Column("revoked_at", Moment),
)

jobs = Table(
    "jobs",
    metadata,
    Column("id", Text, primary_key=True),
    _belongs_to("tenants", "tenant_id"),
    _belongs_to("jobs", "parent_id", nullable=True),
    Column("kind", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("weight", Integer, nullable=False),
    Column("engine_version", Text, nullable=False),
    Column("request_id", Text, nullable=False),
    Column("created_at", Moment, nullable=False),
    Column("served_at", Moment, nullable=False),
    Column("started_at", Moment),
    Column("finished_at", Moment),
    Column("pieces_done", Integer, nullable=False),
    Column("pieces_total", Integer, nullable=False),
    Column("cpu_seconds", Double, nullable=False),
    Column("path_years", BigInteger),
    Column("error", JSON(none_as_null=True)),
    Column("request", JSON, nullable=False),
    Column("result", JSON(none_as_null=True)),
    CheckConstraint("status IN ('queued', 'running', 'succeeded', 'failed', 'canceled')", name="status"),
    CheckConstraint("(status IN ('queued', 'running')) = (finished_at IS NULL)", name="finished"),
    CheckConstraint("(status = 'succeeded') = (result IS NOT NULL)", name="result"),
    CheckConstraint("(status = 'failed') = (error IS NOT NULL)", name="error"),
    Index(None, "tenant_id", "kind", "id"),
    Index(None, "finished_at", "tenant_id"),
    Index(None, "parent_id"),
)

# Only an unfinished job has pieces.
pieces = Table(
    "pieces",
    metadata,
    _belongs_to("jobs", "job_id", primary_key=True),
    Column("stage", Integer, primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("status", Text, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("ready_at", Moment, nullable=False),
    Column("lease", Text),
    Column("lease_expires_at", Moment),
    Column("worker_id", Text),
    Column("process_id", Integer),
    Column("output", LargeBinary),
    CheckConstraint("status IN ('ready', 'running', 'done')", name="status"),
    CheckConstraint("(status = 'running') = (lease IS NOT NULL)", name="lease"),
    Index(None, "status", "job_id", "position"),
)

workers = Table(
    "workers",
    metadata,
    Column("id", Text, primary_key=True),
    Column("host", Text, nullable=False),
    Column("processes", Integer, nullable=False),
    Column("engine_version", Text, nullable=False),
    Column("seen_at", Moment, nullable=False),
)

idempotency_keys = Table(
    "idempotency_keys",
    metadata,
    _belongs_to("tenants", "tenant_id", primary_key=True),
    Column("key", Text, primary_key=True),
    Column("fingerprint", Text, nullable=False),
    Column("resource_id", Text, nullable=False),
    _belongs_to("jobs", "job_id", nullable=True),
    Column("created_at", Moment, nullable=False),
    Index(None, "job_id"),
    Index(None, "created_at"),
)

endpoints = Table(
    "endpoints",
    metadata,
    Column("id", Text, primary_key=True),
    _belongs_to("tenants", "tenant_id"),
    Column("url", Text, nullable=False),
    Column("description", Text, nullable=False),
    Column("event_types", JSON, nullable=False),
    Column("enabled", Boolean, nullable=False),
    Column("secret", Text, nullable=False),
    Column("old_secret", Text),
    Column("old_secret_expires_at", Moment),
    Column("created_at", Moment, nullable=False),
    Index(None, "tenant_id"),
)

events = Table(
    "events",
    metadata,
    Column("id", Text, primary_key=True),
    _belongs_to("tenants", "tenant_id"),
    _belongs_to("jobs", "job_id"),
    Column("type", Text, nullable=False),
    Column("created_at", Moment, nullable=False),
    Index(None, "job_id", unique=True),  # A job ends once.
    Index(None, "tenant_id", "id"),
)

deliveries = Table(
    "deliveries",
    metadata,
    Column("id", Text, primary_key=True),
    _belongs_to("events", "event_id"),
    _belongs_to("endpoints", "endpoint_id"),
    Column("status", Text, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("due_at", Moment),
    Column("created_at", Moment, nullable=False),
    Column("log", JSON, nullable=False),
    CheckConstraint("status IN ('pending', 'succeeded', 'failed')", name="status"),
    CheckConstraint("(status = 'pending') = (due_at IS NOT NULL)", name="due"),
    Index(None, "due_at"),
    Index(None, "event_id"),
    Index(None, "endpoint_id", "id"),
)

# Histograms for /metrics. They outlive the jobs that they count, so that counters never fall.
tallies = Table(
    "tallies",
    metadata,
    Column("subject", Text, primary_key=True),
    Column("outcome", Text, primary_key=True),
    Column("up_to_seconds", Text, primary_key=True),
    Column("total", BigInteger, nullable=False),
    Column("seconds", Double, nullable=False),
)
