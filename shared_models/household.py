"""A household: who is in it, what it has, and what it spends."""

from datetime import date
from typing import Annotated, Any

from pydantic import Field

from shared_models.allocation import Allocation, Shares
from shared_models.base import Date, Model, Money, Name, Share, SignedMoney, StateCode, Year
from shared_models.cash_flows import AnnuityPurchase, Contribution, Conversions, Expense, Income, Loan, Spending
from shared_models.people import Account, Fee, Monthly, Person
from shared_models.taxes import FilingStatus


class StateMove(Model):
    """A move to another state, on 1 January."""

    year: Year
    """The first year taxed by the new state."""
    state: StateCode


class Marketplace(Model):
    """Health cover bought on the marketplace, for each person until Medicare starts."""

    monthly_benchmark_premium: Monthly
    """The second-lowest silver plan, in dollars a month for each person."""
    monthly_premium: Monthly | None = None
    """The plan that is held, likewise. By default the benchmark."""
    start_year: Year | None = None
    """The first year without other cover. By default the first year."""


class AccountToDate(Model):
    """What has left and entered one account so far this year."""

    withdrawn: Money = 0
    converted: Money = 0
    contributed: Money = 0
    opening_balance: Money | None = None
    """On 1 January, which sets the RMD. By default the balance with this year's flows undone."""


class YearToDate(Model):
    """What happened between 1 January and `as_of`. Withdrawals and conversions are given by account."""

    wages: Money = 0
    """Gross, shared between spouses as their scheduled wages are."""
    other_income: Money = 0
    """Pensions and other ordinary income."""
    social_security: Money = 0
    taxable_interest: Money = 0
    qualified_dividends: Money = 0
    long_term_gains: SignedMoney = 0
    """Realised, including on this year's withdrawals from taxable accounts."""
    tax_paid: Money = 0
    """Income tax withheld or paid in estimates for this year. Payroll tax counts as paid."""
    health_premiums_paid: Money = 0
    """For marketplace cover, after advance credits. The whole year's credit is settled against this."""
    accounts: Annotated[dict[Name, AccountToDate], Field(max_length=20)] = Field(default={})
    """By account id."""


def _start_year(fields: dict[str, Any]) -> int:
    return int((fields.get("as_of") or date.today()).year)


class Household(Model):
    """Money is in dollars of `start_year` unless a field says otherwise."""

    as_of: Date | None = None
    """For a start within the year: the date of the balances. The first year is then what is left of it."""
    start_year: Annotated[Year, Field(ge=2020, le=2100, default_factory=_start_year)]
    """By default the year of `as_of`, or else this year."""
    year_to_date: YearToDate | None = None
    people: Annotated[tuple[Person, ...], Field(min_length=1, max_length=2)]
    """One person, or a married couple who file jointly."""
    accounts: Annotated[tuple[Account, ...], Field(max_length=20)] = ()
    allocation: Allocation = Shares(stocks=0.6, bonds=0.4)
    annual_fee: Fee = 0
    """A share of each balance."""
    incomes: Annotated[tuple[Income, ...], Field(max_length=200)] = ()
    expenses: Annotated[tuple[Expense, ...], Field(max_length=200)] = ()
    contributions: Annotated[tuple[Contribution, ...], Field(max_length=200)] = ()
    optimize_contributions: bool = True
    """Whether the planner may add to retirement accounts, within the legal limits, beyond `contributions`."""
    loans: Annotated[tuple[Loan, ...], Field(max_length=20)] = ()
    annuity_purchases: Annotated[tuple[AnnuityPurchase, ...], Field(max_length=20)] = ()
    spending: Spending = Spending()
    conversions: Conversions = Conversions()
    surplus_account: Name | None = None
    """The taxable account for unspent cash. By default it is split between each person's first."""
    community_property: bool = False
    """Whether all taxable accounts get a new basis at the first death."""
    heirs_tax_rate: Annotated[Share, Field(le=0.9)] = 0.24
    """What heirs pay on tax-deferred money and HSAs."""
    prior_magi: Annotated[dict[Year, SignedMoney], Field(max_length=20)] = Field(default={})
    """Nominal MAGI of the two years before the start, which sets the first Medicare premiums."""
    prior_filing_status: Annotated[dict[Year, FilingStatus], Field(max_length=20)] = Field(default={})
    """For those years, where it differs from today's."""
    irmaa_appeal_years: Annotated[tuple[Year, ...], Field(max_length=10)] = ()
    """Premium years in which an appeal after retiring lets that year's own income be used, if it is lower."""
    tax_owed: SignedMoney = 0
    """Last year's tax still to pay; negative for a refund."""
    loss_carryforward: Money = 0
    """Capital losses carried into the first year."""
    marketplace: Marketplace | None = None
    state: StateCode | None = None
    """The state whose income tax is charged. By default none is."""
    state_moves: Annotated[tuple[StateMove, ...], Field(max_length=5)] = ()
    state_flat_rate: Annotated[Share, Field(le=0.2)] | None = None
    """A flat rate on federal taxable income, in place of any state's own rules."""
