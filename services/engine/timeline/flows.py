"""Scheduled income, expenses and spending."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from services.engine.arrays import Floats
from services.engine.law.retirement_accounts import single_life_expectancy
from services.engine.timeline.calendar import Calendar, amount
from services.engine.timeline.forecast import by_year
from shared_models.cash_flows import AnnuityPurchase, Dated, Loan


@dataclass(frozen=True)
class Flows:
    """Amounts, as `Calendar` defines them, for what is still to come of each year."""

    income: Floats  # all of it, as cash
    wages: Floats  # [person]
    pensions: Floats  # [person]
    annuities: Floats  # [person], fully taxable
    other_income: Floats
    interest: Floats  # the taxed part of annuities bought with taxed money, which is investment income
    exempt_interest: Floats
    expenses: Floats  # all of them, as cash
    medical: Floats
    giving: Floats
    rollover: Floats  # [person]: annuity prices that tax-deferred money may pay untaxed
    debt: Floats  # nominal, at the end of the year
    spending_profile: Floats  # a whole year's spending as a multiple of the first year's


def flows_of(calendar: Calendar, prices: Floats, last_years: Sequence[int]) -> Flows:
    """`prices` is the forecast price level of each slot."""
    household = calendar.household
    whole, each = (2, len(calendar.year)), (2, *calendar.alive.shape)
    flows = Flows(
        **{name: np.zeros(each) for name in ("wages", "pensions", "annuities", "rollover")},
        **{name: np.zeros(whole) for name in ("income", "other_income", "interest", "exempt_interest")},
        **{name: np.zeros(whole) for name in ("expenses", "medical", "giving")},
        debt=np.zeros(len(calendar.year)),
        spending_profile=_spending_profile(calendar, max(last_years) + 1),
    )
    by_person = {"wages": flows.wages, "pension": flows.pensions, "annuity": flows.annuities}
    by_type = {"other": flows.other_income, "tax_exempt_interest": flows.exempt_interest}
    for income in household.incomes:
        person = calendar.person(income.owner)
        paid = scheduled(calendar, income, person, income.type) * calendar.lasting(person, income.survivor_fraction)
        flows.income[:] += paid
        if income.type in by_person:
            by_person[income.type] += paid[:, None] * calendar.recipient(person)
        elif income.type in by_type:
            by_type[income.type] += paid
    for expense in household.expenses:
        person = calendar.person(expense.owner)
        paid = scheduled(calendar, expense, person, expense.type) * calendar.lasting(person)
        flows.expenses[:] += paid
        flows.medical[:] += paid * (expense.type == "medical")
        flows.giving[:] += paid * (expense.type == "charity")
    for loan in household.loans:
        _add_loan(flows, calendar, loan, prices)
    for purchase in household.annuity_purchases:
        _add_annuity(flows, calendar, purchase, prices)
    return flows


def scheduled(calendar: Calendar, item: Dated, person: int | None, kind: str) -> Floats:
    """An item's amount in each year. A one-off item in the first year is taken to be still to come."""
    first, last = calendar.span(item, person)
    from_birthday = kind in ("pension", "annuity") and item.start_age is not None
    months = calendar.months(
        first, last, calendar.household.people[person or 0].birth_date.month if from_birthday else 1
    )
    if first == last and kind not in ("wages", "pension", "annuity"):
        months = 12.0 * (calendar.year == first)
    return amount(item.annual_amount * months / 12, item.inflation_indexed)


def _spending_profile(calendar: Calendar, years_planned: int) -> Floats:
    spending = calendar.household.spending
    profile, shape = spending.profile, np.ones(len(calendar.year))
    if profile.type == "smile":
        progress = np.minimum(calendar.index / max(years_planned - 1, 1), 1)
        shape = (1 + profile.dip * np.cos(2 * np.pi * progress) + profile.rise * progress) / (1 + profile.dip)
    elif profile.type == "by_year":
        shape = by_year({0: 1.0, **profile.factors}, calendar.year)
    return shape * np.where(calendar.alive.all(0) | (calendar.widowed is not None), 1, spending.survivor_fraction)


def loan_balance(loan: Loan, months_paid: Floats) -> Floats:
    term, monthly = 12 * loan.years, 1 + loan.annual_rate / 12
    paid = np.clip(months_paid, 0, term)
    repaid = (monthly**paid - 1) / (monthly**term - 1) if monthly > 1 else paid / term
    return loan.balance * (1 - repaid)


def _add_loan(flows: Flows, calendar: Calendar, loan: Loan, prices: Floats) -> None:
    start = calendar.household.start_year
    first = max(loan.start_year or start, start)
    price = float(prices[min(first - start, calendar.length - 1)])
    term, rate = 12 * loan.years, loan.annual_rate / 12
    payment = price * loan.balance * (rate / (1 - (1 + rate) ** -term) if 1 + rate > 1 else 1 / term)
    months = calendar.months(first, 9999)
    paid = np.cumsum(months.reshape(-1, calendar.length), axis=1).ravel()
    flows.expenses[1] += payment * (np.minimum(paid, term) - np.minimum(paid - months, term))
    flows.debt[:] += price * loan_balance(loan, paid) * (calendar.year >= first)
    flows.income[1] += price * loan.balance * (calendar.year == first) * (loan.start_year == first)


def _add_annuity(flows: Flows, calendar: Calendar, purchase: AnnuityPurchase, prices: Floats) -> None:
    person = calendar.person(purchase.owner) or 0
    born = calendar.household.people[person].birth_date
    bought = purchase.purchase_year or calendar.household.start_year
    first = max(bought, born.year + (purchase.start_age or 0))
    months = calendar.months(first, 9999, born.month if first > bought else 1)
    lasting = calendar.lasting(person, purchase.survivor_fraction)
    # With a survivor's share, a widow or widower still buys the annuity, at that share of its price.
    price = amount(purchase.price * (calendar.year == bought) * lasting, indexed=True)
    paid = amount(purchase.annual_amount * months / 12 * lasting, purchase.inflation_indexed)
    flows.expenses[:] += price
    flows.income[:] += paid
    if purchase.paid_from == "tax_deferred":
        flows.rollover[:] += price[:, None] * calendar.recipient(person)
        flows.annuities[:] += paid[:, None] * calendar.recipient(person)
        return
    # 26 USC 72(b): the price comes back untaxed, evenly over the expected payments.
    start = calendar.household.start_year
    cost = purchase.price * prices[np.clip(bought - start, 0, calendar.length - 1)]
    yearly = min(cost / single_life_expectancy(first - born.year), purchase.annual_amount)
    to_come = np.cumsum((yearly * months / 12 * lasting).reshape(-1, calendar.length), axis=1)
    recovered = np.minimum(to_come, max(cost - yearly * max(start - first, 0), 0))
    flows.interest[:] += paid - amount(np.diff(recovered, axis=1, prepend=0).ravel(), indexed=False)
