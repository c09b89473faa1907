"""The years ahead, once for each set of people who may be alive in them."""

from calendar import monthrange
from dataclasses import dataclass
from datetime import date

import numpy as np

from services.engine.arrays import Flags, Floats, Ints
from services.engine.law.medicare import LOOK_BACK
from shared_models.cash_flows import Dated
from shared_models.household import Household

OLDEST_AGE = 120


@dataclass(frozen=True)
class Calendar:
    """Arrays run over *slots*: the years with everyone alive, then with only the first, then only the second.

    An *amount* is an array with a first axis of two: the part that follows prices, and the part that does not.
    """

    household: Household
    length: int
    index: Ints  # years since the start
    year: Ints
    age: Ints  # [person]
    alive: Flags  # [person]
    months_gone: Floats  # before `as_of`

    @property
    def joint(self) -> Flags:
        return np.asarray(self.alive.sum(0) == 2)

    @property
    def widowed(self) -> int | None:
        """The survivor, if the other died before the start year."""
        dead = [(person.death_year or 9999) < self.household.start_year for person in self.household.people]
        return dead.index(False) if any(dead) else None

    def person(self, owner: str | None) -> int | None:
        """The position of an owner. One person owns everything; a couple may own a thing together."""
        ids = [person.id for person in self.household.people]
        return ids.index(owner) if owner is not None else (0 if len(ids) == 1 else None)

    def span(self, item: Dated, person: int | None) -> tuple[int, int]:
        """The first and last year of an item."""
        born = self.household.people[person or 0].birth_date.year
        first = item.start_year if item.start_age is None else born + item.start_age
        last = item.end_year if item.end_age is None else born + item.end_age
        return first or 0, last or 9999

    def months(self, first_year: int, last_year: int, first_month: int = 1) -> Floats:
        """The months of each year that lie in a span and are still to come."""
        gone = np.maximum(self.months_gone, (self.year == first_year) * (first_month - 1))
        months: Floats = (12 - gone) * ((self.year >= first_year) & (self.year <= last_year))
        return months

    def lasting(self, person: int | None, survivor_fraction: float = 0) -> Floats:
        """The share of an owner's item that is paid."""
        return np.ones(len(self.year)) if person is None else np.where(self.alive[person], 1, survivor_fraction)

    def recipient(self, person: int | None) -> Floats:
        """[person]: who receives an owner's item. What a couple owns together is halved."""
        everyone: Floats = self.alive / self.alive.sum(0)
        if person is None:
            return everyone
        return np.where(self.alive[person], np.eye(len(self.alive))[person][:, None], everyone)


def amount(dollars: Floats, indexed: bool) -> Floats:
    nothing = np.zeros_like(dollars)
    return np.stack([dollars, nothing] if indexed else [nothing, dollars])


def nominal(amounts: Floats, price: Floats) -> Floats:
    dollars: Floats = amounts[0] * price + amounts[1]
    return dollars


def months_before(day: date | None) -> float:
    return 0.0 if day is None else day.month - 1 + (day.day - 1) / monthrange(day.year, day.month)[1]


def calendar_of(household: Household) -> Calendar:
    born = np.array([person.birth_date.year for person in household.people])
    length = int(born.max()) + OLDEST_AGE - household.start_year + 1 + LOOK_BACK
    living = np.array([[True]] if len(born) == 1 else [[True, True, False], [True, False, True]])
    index = np.tile(np.arange(length), living.shape[1])
    year = household.start_year + index
    gone = (index == 0) * months_before(household.as_of)
    return Calendar(household, length, index, year, year - born[:, None], np.repeat(living, length, axis=1), gone)
