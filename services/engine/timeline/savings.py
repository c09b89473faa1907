"""Limits on what may go into retirement accounts, be converted, or be given away."""

from dataclasses import dataclass

import numpy as np

from services.engine.arrays import Flags, Floats, Ints
from services.engine.law.figures import figures
from services.engine.law.medicare import months_enrolled
from services.engine.law.retirement_accounts import (
    PhaseOut,
    deduction_phase_out,
    deferral_catch_up,
    ira_limit,
    roth_phase_out,
    year_of_half_birthday,
)
from services.engine.timeline.accounts import Accounts
from services.engine.timeline.calendar import Calendar, nominal
from services.engine.timeline.flows import scheduled
from shared_models.assumptions import Tax

UNLIMITED = 1e12


@dataclass(frozen=True)
class SavingTerms:
    """Each *group* of accounts shares a cap in base-year dollars, and may also be capped by some people's wages."""

    groups: Floats  # [group, account, 1]
    wage_earners: Floats  # [group, person, 1]: all 0 where wages do not matter
    caps: Floats  # [group]
    scheduled: Floats  # an amount [account], before the caps
    open_to_deposits: Floats  # [account]
    ira_limit: Floats  # [person]
    roth_phase_out: PhaseOut
    deduction_phase_out: PhaseOut  # [person]
    match_rate: Floats  # [person]
    matched_share: Floats  # [person], of wages
    match_cap: Floats  # [person]
    match_into: Floats  # [account, person, 1]


@dataclass(frozen=True)
class ConversionTerms:
    limit: Floats  # real, for those whose conversion is not pinned
    pinned: Floats  # [person], real; NaN where free
    gift_limit: Floats  # [person], in base-year dollars


def conversion_terms(calendar: Calendar, tax: Tax, base_year: Ints) -> ConversionTerms:
    rules = calendar.household.conversions
    in_window = (calendar.year >= (rules.start_year or 0)) & (calendar.year <= (rules.end_year or 9999))
    pinned = np.full(calendar.alive.shape, np.nan)
    for entry in rules.pinned:
        person = calendar.person(entry.owner) or 0
        pinned[person, (calendar.year == entry.year) & calendar.alive[person]] = entry.amount
    limit = np.where(in_window, UNLIMITED if rules.annual_limit is None else rules.annual_limit, 0.0)
    if to_date := calendar.household.year_to_date:
        limit = np.maximum(limit - (calendar.index == 0) * sum(a.converted for a in to_date.accounts.values()), 0)
    old_enough = np.array([calendar.year >= year_of_half_birthday(p.birth_date, 70) for p in calendar.household.people])
    gift_limit = figures("retirement_accounts").at("charitable_distribution", base_year) * (tax.type == "federal")
    return ConversionTerms(limit, pinned, gift_limit * old_enough)


def saving_terms(
    calendar: Calendar, accounts: Accounts, tax: Tax, base_year: Ints, wages: Floats, prices: Floats
) -> SavingTerms | None:
    """None for a household that will add nothing to any account. `wages` is an amount [person]."""
    household, law = calendar.household, figures("retirement_accounts")
    if not (wages.any() or household.contributions or any(account.hsa_coverage for account in accounts.listed)):
        return None
    owned = accounts.owner == np.arange(len(household.people))[:, None]
    contributions = _scheduled_contributions(calendar, accounts)
    has_plan = np.array([[person.workplace_plan is not None] for person in household.people])
    covered = (has_plan | ((owned * accounts.workplace) @ contributions.sum(0) > 0)) & (wages.sum(0) > 0)
    ira = ira_limit(calendar.age, base_year) * calendar.alive
    deferral, catch_up = law.at("deferral", base_year), deferral_catch_up(calendar.age, base_year)
    # 26 USC 414(v)(7) looks at last year's wages, for which this year's stand in.
    roth_only = nominal(wages, prices) / prices > law.at("roth_catch_up_wages", base_year)
    everyone, no_one = np.ones(len(owned)), np.zeros(len(owned))
    retirement = accounts.of_type("ira", "roth_ira", "401k", "roth_401k")
    groups = [(retirement, everyone, np.full(len(calendar.year), UNLIMITED))]
    for person, own in enumerate(owned):
        earner = np.eye(len(owned))[person]
        pre_tax = deferral + catch_up[person] * ~roth_only[person]
        groups += [
            (own * accounts.of_type("ira", "roth_ira"), no_one, ira[person]),
            (own * accounts.workplace, earner, (deferral + catch_up[person]) * covered[person]),
            (own * accounts.of_type("401k"), no_one, pre_tax * covered[person]),
        ]
    groups += [(members, no_one, cap) for members, cap in _hsa_groups(calendar, accounts, owned, base_year)]
    members, earners, caps = (np.array(part) for part in zip(*(g for g in groups if g[0].any()), strict=True))
    still_there = np.array([calendar.year <= (account.left_employer_year or 9999) for account in accounts.listed])
    plans = [person.workplace_plan for person in household.people]
    no_limit = 1e9 * (tax.type == "simplified")
    roth, deduction = roth_phase_out(calendar.joint, base_year), _deduction_ranges(calendar, covered, base_year)
    return SavingTerms(
        groups=members[..., None],
        wage_earners=earners[..., None],
        caps=caps,
        scheduled=contributions,
        open_to_deposits=(retirement + accounts.hsa)[:, None] * still_there * household.optimize_contributions,
        ira_limit=ira,
        roth_phase_out=PhaseOut(roth.start + no_limit, roth.end + no_limit),
        deduction_phase_out=PhaseOut(deduction.start + no_limit, deduction.end + no_limit),
        match_rate=np.array([[plan.match_rate if plan else 0.0] for plan in plans]) * covered,
        matched_share=np.array([[plan.match_limit if plan else 0.0] for plan in plans]) * covered,
        match_cap=(law.at("employee_and_employer", base_year) - deferral) * covered,
        match_into=np.array([_first(own * accounts.of_type("401k") * (1 + still_there[:, 0])) for own in owned]).T[
            ..., None
        ],
    )


def _first(preference: Floats) -> Floats:
    return np.where(np.arange(len(preference)) == np.argmax(preference), float(preference.any()), 0.0)


def _scheduled_contributions(calendar: Calendar, accounts: Accounts) -> Floats:
    amounts = np.zeros((2, len(accounts.listed), len(calendar.year)))
    ids = [account.id for account in accounts.listed]
    for contribution in calendar.household.contributions:
        index = ids.index(contribution.account)
        person = calendar.person(accounts.listed[index].owner)
        amounts[:, index] += scheduled(calendar, contribution, person, "contribution") * calendar.lasting(person)
    return amounts


def _deduction_ranges(calendar: Calendar, covered: Flags, base_year: Ints) -> PhaseOut:
    ranges = [
        deduction_phase_out(covered[person], covered[person - 1] & calendar.joint, calendar.joint, base_year)
        for person in range(len(covered))
    ]
    return PhaseOut(np.array([one.start for one in ranges]), np.array([one.end for one in ranges]))


def _hsa_groups(calendar: Calendar, accounts: Accounts, owned: Flags, base_year: Ints) -> list[tuple[Floats, Floats]]:
    """26 USC 223(b): by the month until Medicare. A couple shares the family limit, but not the catch-ups."""
    law = figures("retirement_accounts")
    self_only, family = law.at("hsa", base_year)
    groups, basics, catch_ups = [], [], []
    for index, person in enumerate(calendar.household.people):
        cover = {account.hsa_coverage for account in accounts.listed if account.owner == person.id} - {None}
        eligible = (1 - months_enrolled(person.birth_date, calendar.year) / 12) * calendar.alive[index] * bool(cover)
        basics.append(np.where(calendar.alive.all(0) & ("family" in cover), family, self_only) * eligible)
        catch_ups.append(law.number("hsa_catch_up") * (calendar.age[index] >= 55) * eligible)
        groups.append((owned[index] * accounts.hsa, basics[-1] + catch_ups[-1]))
    shares_family_limit = any(account.hsa_coverage == "family" for account in accounts.listed)
    basic = np.max(basics, axis=0) if shares_family_limit else np.sum(basics, axis=0)
    return [*groups, (accounts.hsa, basic + np.sum(catch_ups, axis=0))]
