"""The tax, premiums and benefits that apply in each year."""

from dataclasses import dataclass, replace

import numpy as np

from services.engine.arrays import Flags, Floats, Ints
from services.engine.law.medicare import MedicareRules, medicare_rules, months_enrolled, top_limit_base_year
from services.engine.law.rules import TaxRules, federal_rules, simplified_rules
from services.engine.law.social_security import Claimant, yearly_benefits
from services.engine.timeline.calendar import Calendar
from shared_models.assumptions import Tax
from shared_models.base import StateCode
from shared_models.household import Household


@dataclass(frozen=True)
class MedicareTerms:
    rules: MedicareRules
    top_base_year: Ints
    months: Floats  # of cover still to be paid for, summed over people
    appealed: Flags


@dataclass(frozen=True)
class MarketplaceTerms:
    covered: Floats  # [2]: the share of the year with one person covered, and with two
    benchmark: float  # real, a person a year
    premium: float


def tax_rules(calendar: Calendar, tax: Tax, prices_at_base: Floats) -> TaxRules:
    """`prices_at_base` is the forecast price level in each slot's base year."""
    if tax.type == "simplified":
        return simplified_rules(calendar.year, calendar.joint, tax.law_year, tax.capital_gains_rate)
    # Someone born on 1 January counts as 65 on the day before.
    new_year = np.array([[(p.birth_date.month, p.birth_date.day) == (1, 1)] for p in calendar.household.people])
    seniors = ((calendar.age + new_year >= 65) & calendar.alive).sum(0)
    rules = federal_rules(calendar.year, calendar.joint, seniors, tax.law_year)
    for change in sorted(tax.changes, key=lambda change: change.from_year):
        changed, tops = calendar.year >= change.from_year, rules.bracket_tops
        for given, status in (
            (change.single_bracket_tops, ~calendar.joint),
            (change.joint_bracket_tops, calendar.joint),
        ):
            if given:
                tops = np.where(changed & status, np.array(given)[:, None] * prices_at_base, tops)
        rates = np.where(changed, np.array(change.rates)[:, None], rules.rates) if change.rates else rules.rates
        rules = replace(rules, rates=rates, bracket_tops=tops)
    return rules


def _months_on_medicare(calendar: Calendar) -> Floats:
    return np.array([months_enrolled(person.birth_date, calendar.year) for person in calendar.household.people])


def medicare_terms(calendar: Calendar, tax: Tax, base_year: Ints) -> MedicareTerms | None:
    if tax.type == "simplified" or not tax.medicare:
        return None
    months = (np.minimum(_months_on_medicare(calendar), 12 - calendar.months_gone) * calendar.alive).sum(0)
    appealed = np.isin(calendar.year, calendar.household.irmaa_appeal_years)
    return MedicareTerms(medicare_rules(base_year), top_limit_base_year(calendar.year, base_year), months, appealed)


def marketplace_terms(calendar: Calendar, tax: Tax) -> MarketplaceTerms | None:
    cover = calendar.household.marketplace
    if cover is None or tax.type == "simplified":
        return None
    shares = (1 - _months_on_medicare(calendar) / 12) * calendar.alive * (calendar.year >= (cover.start_year or 0))
    both = shares.sum(0) - shares.max(0)
    benchmark = cover.monthly_benchmark_premium
    premium = benchmark if cover.monthly_premium is None else cover.monthly_premium
    return MarketplaceTerms(np.array([shares.max(0) - both, both]), 12 * benchmark, 12 * premium)


def homes(household: Household) -> tuple[tuple[int, StateCode | None], ...]:
    """Each state lived in, with its first year."""
    return ((0, household.state), *sorted((move.year, move.state) for move in household.state_moves))


def benefit_table(calendar: Calendar, tax: Tax, earnings: Floats) -> Floats:
    """Real benefits still to come, [person, last year of the first to die, slot]. `earnings` is [person, year]."""
    household, length = calendar.household, calendar.length
    claimants = [Claimant(p.birth_date, **dict(p.social_security or {})) for p in household.people]
    # A death before the start is a death in the first year of a table that begins then.
    first_year = min(person.death_year or household.start_year for person in household.people)
    past = household.start_year - first_year
    benefits = yearly_benefits(
        claimants, first_year, past + length, np.pad(earnings, ((0, 0), (past, 0))), tax.law_year
    )
    table = np.zeros((len(claimants), length, len(calendar.year)))
    table[:, :, :length] = benefits.together[:, None, past:]
    for person in range(len(claimants) * (len(claimants) - 1)):
        by_death = benefits.survivor[person, :1] if past else benefits.survivor[person]
        table[person, :, (person + 1) * length : (person + 2) * length] = by_death[:, past:]
    if left := (12 - calendar.months_gone[0]) / 12 % 1:
        # Benefits that start during the first year fall in its last months.
        first, second = table[..., ::length], table[..., 1::length]
        table[..., ::length] = np.where(first < second - 1e-6, np.minimum(first, second * left), first * left)
    if tax.type == "federal" and tax.benefit_cut:
        table *= 1 - tax.benefit_cut.fraction * (calendar.year >= tax.benefit_cut.from_year)
    return table
