"""Faults in a request that no single field shows."""

from collections.abc import Iterator

from services.engine.errors import InvalidRequestError
from services.engine.law.figures import published_years
from services.engine.law.retirement_accounts import YEARS_TO_EMPTY_INHERITED
from services.engine.timeline.calendar import OLDEST_AGE, calendar_of, months_before
from shared_models.assumptions import Tax
from shared_models.base import Remark
from shared_models.household import Household

Faults = Iterator[tuple[str, str]]
YOUNGEST_AGE = 18
MOST_SAVINGS = 1e9  # past this, the solver cannot also resolve the smallest thresholds of the law


def check_household(household: Household) -> None:
    # Later checks rely on the people and the names that earlier ones have passed.
    for check in (_people, _names, _dates, _accounts):
        if errors := [Remark(pointer=f"/household/{path}", detail=detail) for path, detail in check(household)]:
            raise InvalidRequestError(*errors)


def check_tax(household: Household, tax: Tax, pointer: str) -> None:
    errors = []
    if tax.law_year is not None and tax.law_year not in published_years():
        years = ", ".join(map(str, published_years()))
        errors.append(Remark(pointer=f"{pointer}/law_year", detail=f"figures are published for {years} only"))
    if tax.type == "simplified" and pointer == "/tax":
        errors += [
            Remark(pointer=f"/household/{name}", detail="needs federal tax; the simplified tax has no such rule")
            for name in ("marketplace", "state", "state_moves", "state_flat_rate", "loss_carryforward")
            if getattr(household, name)
        ]
    if errors:
        raise InvalidRequestError(*errors)


def _people(household: Household) -> Faults:
    start = household.start_year
    for index, person in enumerate(household.people):
        age = start - person.birth_date.year
        if not YOUNGEST_AGE <= age <= OLDEST_AGE:
            yield f"people/{index}/birth_date", f"gives age {age} in {start}; {YOUNGEST_AGE} to {OLDEST_AGE} is allowed"
        elif person.death_year is not None:
            spouse_lives = any(other.death_year is None for other in household.people)
            if (
                not spouse_lives
                or not max(person.birth_date.year + YOUNGEST_AGE, start - 70) <= person.death_year <= start
            ):
                yield (
                    f"people/{index}/death_year",
                    f"is for the spouse of a living person, and must be {start} or earlier",
                )
        elif person.plan_to_age is not None and person.plan_to_age < age:
            yield f"people/{index}/plan_to_age", f"must be from {age}, the age reached in {start}, to {OLDEST_AGE}"
        if person.roth and any(year > start for year in (*person.roth.conversions, person.roth.opened_year or 0)):
            yield f"people/{index}/roth", f"holds the past: no year in it may be after {start}"


def _names(household: Household) -> Faults:
    for field in ("people", "accounts"):
        ids = [item.id for item in getattr(household, field)]
        yield from ((f"{field}/{i}/id", "is already in use") for i, name in enumerate(ids) if name in ids[:i])
    people = [person.id for person in household.people]
    owned = {name: getattr(household, name) for name in ("accounts", "incomes", "expenses", "annuity_purchases")}
    for field, items in {**owned, "conversions/pinned": household.conversions.pinned}.items():
        for index, item in enumerate(items):
            by_age = getattr(item, "start_age", None) is not None or getattr(item, "end_age", None) is not None
            shared = getattr(item, "type", None) in ("taxable", "other", "tax_free", "tax_exempt_interest")
            optional = len(people) == 1 or ((shared or field == "expenses") and not by_age)
            if item.owner not in people and not (item.owner is None and optional):
                yield f"{field}/{index}/owner", f"must be the id of a person: {', '.join(map(repr, people))}"
    types = {account.id: account.type for account in household.accounts}
    for index, contribution in enumerate(household.contributions):
        if types.get(contribution.account, "inherited_ira") == "inherited_ira":
            yield f"contributions/{index}/account", "must be the id of an account, and not of an inherited IRA"
    if household.surplus_account is not None and types.get(household.surplus_account) != "taxable":
        yield "surplus_account", "must be the id of a taxable account"
    if household.year_to_date and (unknown := set(household.year_to_date.accounts) - set(types)):
        yield "year_to_date/accounts", f"names no account of the household: {', '.join(map(repr, sorted(unknown)))}"


def _dates(household: Household) -> Faults:
    start, calendar = household.start_year, calendar_of(household)
    if household.as_of and household.as_of.year != start:
        yield "as_of", f"must be a day in the start year, {start}"
    if months_before(household.as_of) and household.year_to_date is None:
        yield "year_to_date", "is needed after 1 January, since this year's tax depends on it; give {} if there is none"
    if household.year_to_date and household.as_of is None:
        yield "as_of", "is needed with year_to_date"
    owners = {account.id: account.owner for account in household.accounts}
    for field in ("incomes", "expenses", "contributions"):
        for index, item in enumerate(getattr(household, field)):
            owner = owners[item.account] if field == "contributions" else item.owner
            first, last = calendar.span(item, calendar.person(owner))
            if last < first:
                end = "end_year" if item.end_age is None else "end_age"
                yield f"{field}/{index}/{end}", f"ends in {last}, before it starts in {first}"
    if (household.conversions.end_year or 9999) < (household.conversions.start_year or 0):
        yield "conversions/end_year", "must not be before start_year"


def _accounts(household: Household) -> Faults:
    calendar = calendar_of(household)
    if sum(account.balance for account in household.accounts) > MOST_SAVINGS:
        yield "accounts", f"the balances may come to at most ${MOST_SAVINGS:,.0f}"
    for index, account in enumerate(household.accounts):
        latest = household.start_year
        if calendar.widowed is not None and calendar.person(account.owner) != calendar.widowed:
            yield f"accounts/{index}/owner", "must be the surviving spouse"
        if account.inheritance and not 0 <= latest - account.inheritance.year_of_death <= YEARS_TO_EMPTY_INHERITED:
            allowed = f"must be from {latest - YEARS_TO_EMPTY_INHERITED} to {latest}"
            yield f"accounts/{index}/inheritance/year_of_death", allowed
    savers = {calendar.person(account.owner) for account in household.accounts if account.type in ("ira", "401k")}
    for index, pinned in enumerate(household.conversions.pinned):
        if pinned.amount and calendar.person(pinned.owner) not in savers:
            yield f"conversions/pinned/{index}/owner", "has no IRA or 401(k) to convert"
    for index, purchase in enumerate(household.annuity_purchases):
        to_come = (purchase.purchase_year or 9999) >= household.start_year
        if to_come and purchase.paid_from == "tax_deferred" and calendar.person(purchase.owner) not in savers:
            yield f"annuity_purchases/{index}/paid_from", "the owner has no IRA or 401(k) to pay from"
