"""From a household to its timeline."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from services.engine.arrays import Flags, Floats, Ints
from services.engine.law.figures import base_year, published_years
from services.engine.law.rules import TaxRules
from services.engine.timeline import law_terms
from services.engine.timeline.accounts import Accounts, AccountTerms, account_terms, accounts_of
from services.engine.timeline.calendar import calendar_of, nominal
from services.engine.timeline.flows import Flows, flows_of
from services.engine.timeline.forecast import Rates, price_path, rates_of
from services.engine.timeline.savings import ConversionTerms, SavingTerms, conversion_terms, saving_terms
from services.engine.timeline.year_to_date import Earlier, earlier_this_year
from shared_models.assumptions import Forecast, Tax
from shared_models.household import Household


@dataclass(frozen=True)
class Terms:
    """All that depends only on the year and on who is alive, with a last axis over the calendar's slots.

    A part that is None does not apply to this household, and costs it nothing.
    """

    year: Ints
    base_year: Ints  # whose published figures apply
    age: Ints  # [person]
    alive: Flags  # [person]
    joint: Flags
    fraction: Floats  # of the year that is still to come
    home: Ints  # position in `law_terms.homes`
    flows: Flows
    accounts: AccountTerms
    tax: TaxRules
    conversions: ConversionTerms
    medicare: law_terms.MedicareTerms | None
    marketplace: law_terms.MarketplaceTerms | None
    saving: SavingTerms | None
    earlier: Earlier | None


@dataclass(frozen=True)
class Timeline:
    household: Household
    tax: Tax
    length: int  # years, to past the oldest possible age
    last_years: tuple[int, ...]  # each person's last planned year, from 0
    accounts: Accounts
    terms: Terms
    benefits: Floats  # real, [person, last year of the first to die, slot]
    forecast: Rates  # by year
    base_prices: Floats  # the forecast price level in each year from the first published one to the last

    def slots(self, index: Ints, alive: Flags) -> Ints:
        """Where a year, counted from 0, stands in `terms` for those alive [person]."""
        if len(alive) == 1 or alive.all():
            return index
        slots: Ints = index + self.length * (~alive[1] + 2 * ~alive[0])
        return slots


def compile_timeline(household: Household, tax: Tax, forecast: Forecast, last_years: Sequence[int]) -> Timeline:
    calendar = calendar_of(household)
    rates = rates_of(forecast, calendar.year[: calendar.length])
    path = price_path(rates.inflation)
    prices = path[calendar.index]
    offsets = np.arange(published_years()[0], published_years()[-1] + 1) - household.start_year
    base_prices = np.where(offsets < 0, (1 + rates.inflation[0]) ** offsets, path[np.clip(offsets, 0, calendar.length)])
    base = base_year(calendar.year, tax.law_year)
    accounts = accounts_of(calendar)
    flows = flows_of(calendar, prices, last_years)
    wages = nominal(flows.wages, prices) / prices
    earnings = wages[:, : calendar.length].copy()
    earnings[:, 0] /= 1 - calendar.months_gone[0] / 12
    benefits = law_terms.benefit_table(calendar, tax, earnings)
    now = 0 if calendar.widowed is None else (calendar.widowed + 1) * calendar.length
    earlier = earlier_this_year(calendar, accounts, wages[:, now], benefits[:, 0, now])
    all_wages = flows.wages + (np.stack([0 * earlier.wages, earlier.wages]) if earlier else 0)
    terms = Terms(
        year=calendar.year,
        base_year=base,
        age=calendar.age,
        alive=calendar.alive,
        joint=calendar.joint,
        fraction=1 - calendar.months_gone / 12,
        home=np.searchsorted([year for year, _ in law_terms.homes(household)], calendar.year, "right") - 1,
        flows=flows,
        accounts=account_terms(calendar, accounts, tax, last_years, wages > 0),
        tax=law_terms.tax_rules(calendar, tax, base_prices[base - published_years()[0]]),
        conversions=conversion_terms(calendar, tax, base),
        medicare=law_terms.medicare_terms(calendar, tax, base),
        marketplace=law_terms.marketplace_terms(calendar, tax),
        saving=saving_terms(calendar, accounts, tax, base, all_wages, prices),
        earlier=earlier,
    )
    return Timeline(household, tax, calendar.length, tuple(last_years), accounts, terms, benefits, rates, base_prices)
