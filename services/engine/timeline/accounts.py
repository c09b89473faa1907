"""The accounts, and the rules that each is under from year to year."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from services.engine.arrays import Flags, Floats, Ints
from services.engine.law.figures import figures
from services.engine.law.retirement_accounts import inherited_rmd_share, rmd_share, year_of_half_birthday
from services.engine.timeline.calendar import Calendar
from services.engine.timeline.forecast import weights_by_year
from shared_models.assumptions import Tax
from shared_models.household import Household
from shared_models.people import Account, AccountType, Person


@dataclass(frozen=True)
class Accounts:
    """What never changes. Masks are 1 or 0 by account, so that `mask @ amounts` sums over a kind."""

    listed: tuple[Account, ...]
    owner: Ints  # -1 for a joint account
    taxable: Floats
    deferred: Floats  # every withdrawal is ordinary income
    roth: Floats
    hsa: Floats
    workplace: Floats
    convertible: Floats
    can_give: Floats  # by qualified charitable distribution
    converts_to: Floats  # [into, out of]
    worth_to_heirs: Floats
    fee: Floats
    kept: Floats  # [who dies, account]: the share that passes to the survivor
    stepped_up: Floats  # [who dies, account]: the share of the basis that resets

    def of_type(self, *types: AccountType) -> Floats:
        return np.array([float(account.type in types) for account in self.listed])


@dataclass(frozen=True)
class AccountTerms:
    holder: Floats  # [person, account]: a survivor treats inherited accounts as their own
    weights: Floats  # [account, asset]
    rmd_share: Floats  # [account]
    penalty_rate: Floats  # [account]: on what is taxed of a withdrawal
    reachable: Floats  # [account]: 0 for a 401(k) that is locked while its owner works
    surplus_share: Floats  # [account]
    early: Flags  # [person]: under the age for Roth withdrawals free of penalty


def with_needed_accounts(household: Household) -> tuple[Account, ...]:
    """The household's accounts, and empty ones that a plan may have to open."""
    living = [person for person in household.people if (person.death_year or 9999) >= household.start_year]
    sole = living[0].id if len(living) == 1 else None
    listed = [account.model_copy(update={"owner": account.owner or sole}) for account in household.accounts]

    def ensure(kind: AccountType, owner: str | None) -> None:
        if not any(account.type == kind and owner in (None, account.owner) for account in listed):
            name = f"new-{kind}" + (f"-{owner}" if owner and not sole else "")
            while any(account.id == name for account in listed):
                name += "+"
            listed.append(Account.model_construct(id=name, type=kind, owner=owner, balance=0.0))

    ensure("taxable", sole)
    saving = household.optimize_contributions and any(income.type == "wages" for income in household.incomes)
    for person in living:
        if saving:
            ensure("ira", person.id)
        if person.workplace_plan:
            ensure("401k", person.id)
        if any(account.type in ("ira", "401k") and account.owner == person.id for account in listed):
            ensure("roth_ira", person.id)
    return tuple(listed)


def accounts_of(calendar: Calendar) -> Accounts:
    household = calendar.household
    listed = with_needed_accounts(household)
    owner = np.array([-1 if account.owner is None else calendar.person(account.owner) for account in listed])

    def mask(*types: AccountType) -> Floats:
        return np.array([float(account.type in types) for account in listed])

    converts_to = np.zeros((len(listed), len(listed)))
    for source in np.flatnonzero(mask("ira", "401k")):
        converts_to[np.argmax(mask("roth_ira") * (owner == owner[source])), source] = 1
    owned = owner == np.arange(len(household.people))[:, None]
    left_to_others = 1 - np.array([account.spouse_fraction for account in listed])
    share_of_deceased = np.where(owner < 0, 0.5, owned)
    deferred = mask("ira", "401k", "inherited_ira")
    return Accounts(
        listed=listed,
        owner=owner,
        taxable=mask("taxable"),
        deferred=deferred,
        roth=mask("roth_ira", "roth_401k"),
        hsa=mask("hsa"),
        workplace=mask("401k", "roth_401k"),
        convertible=mask("ira", "401k"),
        can_give=mask("ira", "inherited_ira"),
        converts_to=converts_to,
        worth_to_heirs=1 - household.heirs_tax_rate * (deferred + mask("hsa")),
        fee=np.array([household.annual_fee if a.annual_fee is None else a.annual_fee for a in listed]),
        kept=1 - share_of_deceased * left_to_others,
        stepped_up=np.ones_like(share_of_deceased) if household.community_property else share_of_deceased,
    )


def account_terms(
    calendar: Calendar, accounts: Accounts, tax: Tax, last_years: Sequence[int], working: Flags
) -> AccountTerms:
    """`last_years` are each person's last planned year, from 0; `working` [person] is for years with wages."""
    household, people = calendar.household, calendar.household.people
    holder = np.stack([calendar.recipient(None if owner < 0 else int(owner)) for owner in accounts.owner], axis=1)
    # The whole year of reaching 59½ counts as past it: its withdrawals can wait for the day.
    under_age = np.array([calendar.year < year_of_half_birthday(person.birth_date, 59) for person in people])
    early = under_age & (tax.type == "federal")
    weights, rmds, penalties, reachable = [], [], [], []
    for index, (account, owner) in enumerate(zip(accounts.listed, accounts.owner, strict=True)):
        own = people[owner].allocation if owner >= 0 else None
        planned = (last_years[owner] if owner >= 0 else max(last_years)) + 1
        weights.append(weights_by_year(account.allocation or own or household.allocation, calendar.index, planned))
        held = holder[:, index]
        rmds.append(sum(held[n] * _rmd_share(calendar, account, n, tax.law_year) for n in range(len(people))))
        penalties.append(sum(held[n] * _penalty_rate(calendar, account, who, early[n]) for n, who in enumerate(people)))
        employed = working[owner] & under_age[owner] & (calendar.year <= (account.left_employer_year or 9999) - 1)
        reachable.append(1.0 - accounts.workplace[index] * employed)
    return AccountTerms(
        holder=holder,
        weights=np.array(weights),
        rmd_share=np.array(rmds),
        penalty_rate=np.array(penalties) * (tax.type == "federal"),
        reachable=np.array(reachable),
        surplus_share=_surplus_shares(calendar, accounts),
        early=early,
    )


def _rmd_share(calendar: Calendar, account: Account, holder: int, law_year: int | None) -> Floats:
    person = calendar.household.people[holder]
    if account.inheritance:
        heir = calendar.household.people[calendar.person(account.owner) or 0]
        terms = account.inheritance
        return inherited_rmd_share(heir.birth_date, calendar.year, terms.year_of_death, terms.yearly_rmds)
    if account.type not in ("ira", "401k"):
        return np.zeros(len(calendar.year))
    sole_beneficiary = calendar.joint & (account.spouse_fraction == 1)
    spouse_age = np.where(sole_beneficiary, calendar.age[holder - 1], -1)
    return rmd_share(person.birth_date, calendar.year, spouse_age, law_year)


def _penalty_rate(calendar: Calendar, account: Account, holder: Person, early: Flags) -> Floats:
    law = figures("retirement_accounts")
    if account.type == "hsa":
        return np.where(calendar.year < holder.birth_date.year + 65, law.number("hsa_penalty"), 0.0)
    left = account.left_employer_year
    if left is not None and holder.id == account.owner and left - holder.birth_date.year >= 55:
        early = early & (calendar.year < left)  # 26 USC 72(t)(2)(A)(v)
    return np.where(early & (account.type in ("ira", "401k")), law.number("early_withdrawal_penalty"), 0.0)


def _surplus_shares(calendar: Calendar, accounts: Accounts) -> Floats:
    chosen = [account.id == calendar.household.surplus_account for account in accounts.listed]
    shares = np.zeros((len(chosen), len(calendar.year)))
    for person, share in enumerate(calendar.recipient(None)):
        preference = accounts.taxable * (1 + (accounts.owner < 0) + 2 * (accounts.owner == person)) + 4 * np.array(
            chosen
        )
        shares[np.argmax(preference)] += share
    return shares
