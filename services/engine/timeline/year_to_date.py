"""What a mid-year start has already put on the first year's return."""

from dataclasses import dataclass

import numpy as np

from services.engine.arrays import Floats
from services.engine.timeline.accounts import Accounts
from services.engine.timeline.calendar import Calendar
from shared_models.household import AccountToDate


@dataclass(frozen=True)
class Earlier:
    """Nominal dollars, and zero in every year but the first."""

    wages: Floats  # [person]
    other_income: Floats
    benefits: Floats  # [person]
    interest: Floats
    dividends: Floats
    gains: Floats
    tax_paid: Floats
    premiums_paid: Floats
    withdrawn: Floats  # [account]
    converted: Floats  # [account]
    contributed: Floats  # [account]
    change_since_january: Floats  # [account]: today's balance less the one that sets the RMD


def earlier_this_year(calendar: Calendar, accounts: Accounts, wages: Floats, benefits: Floats) -> Earlier | None:
    """`wages` and `benefits` [person] are those scheduled for the first year, by which the couple's are shared."""
    to_date = calendar.household.year_to_date
    if to_date is None:
        return None
    first = 1.0 * (calendar.index == 0)

    def shared(total: float, weights: Floats) -> Floats:
        shares = weights / weights.sum() if weights.any() else np.full(len(weights), 1 / len(weights))
        return np.outer(total * shares, first)

    entries = [to_date.accounts.get(account.id, AccountToDate()) for account in accounts.listed]
    change = [
        entry.contributed - entry.withdrawn - entry.converted
        if entry.opening_balance is None
        else account.balance - entry.opening_balance
        for account, entry in zip(accounts.listed, entries, strict=True)
    ]
    return Earlier(
        wages=shared(to_date.wages, wages),
        other_income=to_date.other_income * first,
        benefits=shared(to_date.social_security, benefits),
        interest=to_date.taxable_interest * first,
        dividends=to_date.qualified_dividends * first,
        gains=to_date.long_term_gains * first,
        tax_paid=to_date.tax_paid * first,
        premiums_paid=to_date.health_premiums_paid * first,
        withdrawn=np.outer([entry.withdrawn for entry in entries], first),
        converted=np.outer([entry.converted for entry in entries], first),
        contributed=np.outer([entry.contributed for entry in entries], first),
        change_since_january=np.outer(change, first),
    )
