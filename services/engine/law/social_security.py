"""Social Security: own, spousal and survivor benefits and the earnings test, in dollars of the start year.

Benefits are worked out for each month of entitlement and paid a month later. Ages are in months, and a date is a
count of months from January of year 0. Left out: SSA's rounding, the wait until January for the last delayed
credits, the monthly earnings test of a first year (earnings are taken as even over each year), the effect of new
earnings on the PIA, the family maximum, and benefits for children, divorced spouses and the disabled.
"""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from importlib.resources import files
from typing import TypeVar

import numpy as np

from services.engine.arrays import Flags, Floats, Ints

_LAW = tomllib.loads((files(__package__) / "data" / "social_security.toml").read_text(encoding="utf-8"))
_REDUCTION = _LAW["reduction"]
_EARLIEST_AGE: int = 12 * _LAW["earliest_age"]
_EARLIEST_SURVIVOR_AGE: int = 12 * _LAW["earliest_survivor_age"]
_LAST_CREDIT_AGE: int = 12 * _LAW["last_credit_age"]

_Figure = TypeVar("_Figure")


@dataclass(frozen=True)
class Claimant:
    """One person's record.

    With nothing but a birth date there is no record, and spousal or survivor benefits start at full retirement age.
    `monthly_benefit` is already being paid. Without a PIA beside it, the PIA is worked back from `claim_age`, or
    else from a claim at full retirement age (just before the start, for someone younger).
    """

    birth_date: date
    monthly_pia: float | None = None
    claim_age: float | None = None
    monthly_benefit: float | None = None


@dataclass(frozen=True)
class Benefits:
    """Yearly payments after the earnings test."""

    together: Floats
    """[person, year] while everyone lives."""
    survivor: Floats
    """[surviving person, last year that the other lived, year]; zero up to that last year."""


def full_retirement_age(birth_date: date) -> int:
    """In months, for own and spousal benefits (42 USC 416(l))."""
    return _full_age(_eve(birth_date).year)


def survivor_full_retirement_age(birth_date: date) -> int:
    """In months. The schedule follows the year of reaching 60 instead of 62, so it runs two years behind."""
    return _full_age(_eve(birth_date).year - 2)


def own_factor(birth_date: date, age: Ints | int) -> Floats:
    """The share of the PIA paid for a claim at `age` months (402(q)(1), (w))."""
    full_age = full_retirement_age(birth_date)
    credit: float = _in_force(_LAW["delayed_credit"], _eve(birth_date).year)
    delay = np.clip(age, full_age, _LAST_CREDIT_AGE) - full_age
    factor: Floats = _reduced(full_age - age, _REDUCTION["own_in_steep_months"]) + credit * delay / 12
    return factor


def spousal_factor(birth_date: date, age: Ints | int) -> Floats:
    """The share of the spousal top-up paid when it starts at `age` months (402(q)(1))."""
    return _reduced(full_retirement_age(birth_date) - age, _REDUCTION["spousal_in_steep_months"])


def survivor_factor(birth_date: date, age: Ints | int) -> Floats:
    """The share of the survivor benefit paid when it starts at `age` months (402(q)(1), (9))."""
    full_age = survivor_full_retirement_age(birth_date)
    early = np.maximum(full_age - age, 0) / (full_age - _EARLIEST_SURVIVOR_AGE)
    factor: Floats = 1 - _REDUCTION["survivor_at_earliest_age"] * early
    return factor


def survivor_benefit(pia: float, deceased_benefit: Floats | float, factor: Floats | float) -> Floats:
    """The monthly survivor benefit (402(e)(2)), given the survivor's own age `factor`.

    `deceased_benefit` is what the deceased drew or, with no claim, the PIA plus the delayed credits earned.
    """
    limit = np.maximum(deceased_benefit, _LAW["survivor_limit_share"] * pia)
    benefit: Floats = np.minimum(factor * np.maximum(pia, deceased_benefit), limit)
    return benefit


def excess_earnings(birth_date: date, year: Ints, earnings: Floats, law_year: int) -> Floats:
    """The most that the earnings test withholds in each year (403(f)(3)), by the exempt amounts of `law_year`."""
    test = _LAW["earnings_test"]
    exempt, last_exempt = _in_force(test["exempt"], law_year)
    divisor, last_divisor = test["dollars_earned_per_dollar_withheld"]
    full_year, months_before = divmod(_month_of_birth(birth_date) + full_retirement_age(birth_date), 12)
    in_last_year = (earnings * months_before / 12 - last_exempt) / last_divisor * (year == full_year)
    excess: Floats = np.maximum(np.where(year < full_year, (earnings - exempt) / divisor, in_last_year), 0)
    return excess


def yearly_benefits(
    people: Sequence[Claimant], start_year: int, years: int, earnings: Floats, law_year: int | None = None
) -> Benefits:
    """What one person or a couple is paid each year, given their `earnings` [person, year]."""
    # January's payment is for the December before, so the months start a year early, at the same earnings.
    months = np.arange(12 * (start_year - 1), 12 * (start_year + years))
    earnings = np.concatenate([earnings[:, :1], earnings], axis=1)
    records = [
        _record(person, months, excess_earnings(person.birth_date, months[::12] // 12, earned, law_year or start_year))
        for person, earned in zip(people, earnings, strict=True)
    ]
    streams = _while_together(records, months)
    survivor = np.zeros((len(people), years, years))
    if len(people) == 2:
        for person, other in ((0, 1), (1, 0)):
            monthly = _as_survivor(records[person], streams[person], records[other], streams[other], months)
            survivor[person] = np.triu(_paid_by_year(monthly), k=1)
    return Benefits(together=np.array([_paid_by_year(stream.paid) for stream in streams]), survivor=survivor)


@dataclass(frozen=True)
class _Record:
    """A claimant with the blanks filled in."""

    birth_date: date
    born: int
    pia: float
    claimed: int
    full: int
    """The month of full retirement age."""
    benefit: float
    """Monthly, at the claim."""
    in_payment: bool
    has_record: bool
    excess: Floats
    """[year]"""


@dataclass(frozen=True)
class _Stream:
    """One person's benefits by month while everyone lives."""

    paid: Floats
    withheld: Flags
    """Months in which the earnings test took some of their own benefit."""


def _record(person: Claimant, months: Ints, excess: Floats) -> _Record:
    born, full_age = _month_of_birth(person.birth_date), full_retirement_age(person.birth_date)
    age = _claim_age(person, age_at_start=int(months[11]) - born)
    factor = float(own_factor(person.birth_date, age))
    benefit = (person.monthly_pia or 0.0) * factor if person.monthly_benefit is None else person.monthly_benefit
    return _Record(
        birth_date=person.birth_date,
        born=born,
        pia=benefit / factor if person.monthly_pia is None else person.monthly_pia,
        claimed=born + age,
        full=born + full_age,
        benefit=benefit,
        in_payment=person.monthly_benefit is not None,
        has_record=person != Claimant(person.birth_date),
        excess=excess,
    )


def _claim_age(person: Claimant, age_at_start: int) -> int:
    # A claimant must be 62 throughout the month. Only someone born on the 2nd is so in the month of reaching 62.
    earliest = _EARLIEST_AGE + (person.birth_date.day != 2)
    if person.claim_age is not None:
        age = round(12 * person.claim_age)
    elif person.monthly_benefit and person.monthly_pia:
        ages = np.arange(earliest, _LAST_CREDIT_AGE + 1)
        misfit = np.abs(person.monthly_pia * own_factor(person.birth_date, ages) - person.monthly_benefit)
        age = int(ages[misfit.argmin()])
    else:
        age = full_retirement_age(person.birth_date)
    return max(earliest, age if person.monthly_benefit is None else min(age, age_at_start))


def _while_together(records: Sequence[_Record], months: Ints) -> list[_Stream]:
    if len(records) == 1:
        return [_on_own_record(records[0], 0.0, months)[0]]
    swapped = records[1].pia > records[0].pia
    worker, spouse = records[::-1] if swapped else records
    start = max(worker.claimed, spouse.claimed)
    no_months = np.zeros(len(months), dtype=bool)

    # The worker's earnings are charged to every benefit on the worker's record, the spouse's to what is left.
    top_up = _top_up(spouse, worker, start, no_months, months)
    worker_stream, lost_by_worker = _on_own_record(worker, top_up, months)
    own = _own(spouse, no_months, months)
    lost_by_spouse = _share_withheld(spouse, own + top_up * (1 - lost_by_worker), months)

    withheld = lost_by_spouse > 0
    top_up = _top_up(spouse, worker, start, withheld | (lost_by_worker > 0), months)
    paid = (_own(spouse, withheld, months) + top_up * (1 - lost_by_worker)) * (1 - lost_by_spouse)
    streams = [worker_stream, _Stream(paid, withheld)]
    return streams[::-1] if swapped else streams


def _on_own_record(person: _Record, paid_to_spouse: Floats | float, months: Ints) -> tuple[_Stream, Floats]:
    """The person's stream, and the share of each month's benefits on their record that their earnings cost."""
    due = _own(person, np.zeros(len(months), dtype=bool), months)
    lost = _share_withheld(person, due + paid_to_spouse, months)
    return _Stream(_own(person, lost > 0, months) * (1 - lost), lost > 0), lost


def _own(person: _Record, withheld: Flags, months: Ints) -> Floats:
    """The own benefit by month, raised at full retirement age for the months withheld (402(q)(7))."""
    age = person.claimed - person.born
    later = age + _months_withheld(withheld, person.claimed, person.full, months)
    raised = person.benefit * own_factor(person.birth_date, later) / own_factor(person.birth_date, age)
    at_first = person.benefit * (person.in_payment | (months >= person.claimed))
    return np.where(months >= max(person.full, person.claimed), raised, at_first)


def _top_up(spouse: _Record, worker: _Record, start: int, withheld: Flags, months: Ints) -> Floats:
    """The spousal benefit by month. Delayed credits on the spouse's own benefit come out of it (402(k)(3)(A))."""
    if spouse.in_payment and (worker.in_payment or worker.claimed < months[12]):
        return np.zeros(len(months))  # The amount being paid already holds it.
    amount = max(0.0, _LAW["spousal_share"] * worker.pia - max(spouse.pia, spouse.benefit))
    forgiven = _months_withheld(withheld, start, spouse.full, months) * (months >= spouse.full)
    top_up: Floats = amount * spousal_factor(spouse.birth_date, start - spouse.born + forgiven) * (months >= start)
    return top_up


def _as_survivor(person: _Record, stream: _Stream, deceased: _Record, deceased_stream: _Stream, months: Ints) -> Floats:
    """[year of death, month]: the larger of the own and the survivor benefit, which starts as soon as it can."""
    death = months[23::12, np.newaxis]
    widowed = months >= death
    full = person.born + survivor_full_retirement_age(person.birth_date)
    start = np.maximum(death, person.born + _EARLIEST_SURVIVOR_AGE if person.has_record else full)

    unclaimed = deceased.pia * own_factor(deceased.birth_date, np.maximum(death, deceased.full) - deceased.born)
    drawn = _own(deceased, deceased_stream.withheld & ~widowed, months)
    deceased_benefit = np.where(deceased.in_payment | (deceased.claimed < death), drawn, unclaimed)

    def due(withheld: Flags) -> Floats:
        factor = survivor_factor(person.birth_date, start - person.born)
        if withheld.any():
            later = start - person.born + _months_withheld(withheld, start, full, months)
            factor = np.where(months >= full, survivor_factor(person.birth_date, later), factor)
        inherited = survivor_benefit(deceased.pia, deceased_benefit, factor) * (months >= start)
        return np.maximum(_own(person, withheld, months), inherited)

    before_test = due(np.zeros(len(months), dtype=bool))
    if not person.excess.any() and not stream.withheld.any():
        return before_test
    lost = _share_withheld(person, before_test, months)
    return due(np.where(widowed, lost > 0, stream.withheld)) * (1 - lost)


def _share_withheld(person: _Record, due: Floats, months: Ints) -> Floats:
    """The share of each month's benefits lost: a year's excess earnings take whole months, from the first on."""
    tested = (due * (months < person.full)).reshape(*due.shape[:-1], -1, 12)
    left = person.excess[:, np.newaxis] - (tested.cumsum(axis=-1) - tested)
    taken = np.clip(left.round(6), 0, tested).reshape(due.shape)
    share: Floats = np.divide(taken, due, out=np.zeros_like(taken), where=due > 0)
    return share


def _months_withheld(withheld: Flags, start: Ints | int, end: int, months: Ints) -> Ints:
    """How many months from `start` to before `end` lost any benefit. Those before the plan are not known."""
    count: Ints = (withheld & (months >= np.maximum(start, months[12])) & (months < end)).sum(axis=-1, keepdims=True)
    return count


def _paid_by_year(monthly: Floats) -> Floats:
    paid: Floats = monthly[..., 11:-1].reshape(*monthly.shape[:-1], -1, 12).sum(axis=-1)
    return paid


def _reduced(months_early: Ints | int, in_steep_months: float) -> Floats:
    steep = _REDUCTION["steep_months"]
    further_years = np.maximum(months_early - steep, 0) / 12
    steep_share = np.clip(months_early, 0, steep) / steep
    factor: Floats = 1 - in_steep_months * steep_share - _REDUCTION["per_further_year"] * further_years
    return factor


def _full_age(birth_year: int) -> int:
    years, months = _in_force(_LAW["full_retirement_age"], birth_year)
    return int(12 * years + months)


def _eve(birth_date: date) -> date:
    """In law an age is reached on the day before the birthday (20 CFR 404.102)."""
    return birth_date - timedelta(days=1)


def _month_of_birth(birth_date: date) -> int:
    eve = _eve(birth_date)
    return 12 * eve.year + eve.month - 1


def _in_force(by_first_year: Mapping[str, _Figure], year: int) -> _Figure:
    """The latest figure that starts no later than `year`, or the first one."""
    years = sorted(map(int, by_first_year))
    return by_first_year[str(max((first for first in years if first <= year), default=years[0]))]
