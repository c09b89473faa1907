"""The next step of a real client's plan."""

from typing import Annotated, Self

from pydantic import Field, JsonValue, model_validator

from shared_models.base import Date, FieldError, Metadata, Model, Money, Name, SignedMoney, Year
from shared_models.household import YearToDate


class NewBalance(Model):
    """An account as it stands on the replan's date."""

    id: Annotated[str, Field(min_length=1, max_length=100)]
    """Of an account in the previous plan's `years`."""
    balance: Money
    cost_basis: Money | None = None
    """Taxable accounts only. By default, what the previous plan expected."""


class Death(Model):
    """The death of one of a couple."""

    person: Name
    year: Year


class ReplanRequest(Model):
    """What has happened since a plan. Money is nominal. What is left out is taken to have gone as planned."""

    as_of: Date
    """The date of the balances: in the previous plan's start year or up to ten years later."""
    accounts: Annotated[tuple[NewBalance, ...], Field(max_length=30)]
    """Every account that was expected to hold money. After a death, what the survivor holds."""
    year_to_date: YearToDate | None = None
    """Needed after 1 January."""
    price_index: Annotated[float, Field(ge=0.5, le=20)] | None = None
    """Prices in the new start year over those in the previous plan's. Indexed amounts rise by it."""
    actual_tax: Money | None = None
    """Last year's federal and state income tax, with penalties. What it differs from the plan by is still owed."""
    actual_magi: SignedMoney | None = None
    """Last year's."""
    actual_conversions: Annotated[dict[Name, Money], Field(max_length=2)] = Field(default={})
    """Last year's, by person."""
    loss_carryforward: Money | None = None
    death: Death | None = None
    changes: dict[str, JsonValue] = Field(default={})
    """A JSON Merge Patch (RFC 7396), applied to the plan request once that is brought up to date."""
    metadata: Metadata | None = None
    """By default the previous plan's."""

    @model_validator(mode="after")
    def _each_account_once(self) -> Self:
        ids = [account.id for account in self.accounts]
        for index, name in enumerate(ids):
            if name in ids[:index]:
                raise FieldError(("accounts", index, "id"), "is listed twice")
        return self
