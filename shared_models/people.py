"""The people of a household and their accounts."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from shared_models.allocation import Allocation
from shared_models.base import Age, Date, FieldError, Model, Money, Name, Share, Year

AccountType = Literal["taxable", "ira", "roth_ira", "401k", "roth_401k", "hsa", "inherited_ira"]
Fee = Annotated[Share, Field(le=0.05)]


def _monthly(amount: float) -> float:
    if amount > 9000:
        raise ValueError(f"this is in dollars a month, at most 9,000; {amount:,.0f} looks like a yearly amount")
    return amount


Monthly = Annotated[Money, AfterValidator(_monthly)]


class SocialSecurity(Model):
    """Either `monthly_pia` with `claim_age`, or the `monthly_benefit` already being paid."""

    monthly_pia: Monthly | None = None
    """The benefit at full retirement age, in dollars a month. 0 for someone who claims only as a spouse."""
    claim_age: Annotated[float, Field(ge=62, le=70)] | None = None
    """Age in years at claiming; 66.5 is 66 and six months."""
    monthly_benefit: Monthly | None = None
    """Dollars a month, before Medicare premiums are taken out."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.monthly_benefit is None and self.monthly_pia is None:
            raise FieldError(("monthly_pia",), "give monthly_pia with claim_age, or the monthly_benefit being paid")
        if self.monthly_benefit is None and self.claim_age is None:
            raise FieldError(("claim_age",), "give the age at claiming, from 62 to 70")
        return self


class RothHistory(Model):
    """What decides the tax on early withdrawals, across all of one person's Roth accounts."""

    opened_year: Year | None = None
    """The first tax year with a contribution or conversion. By default, over five years ago."""
    contribution_basis: Money | None = None
    """Contributions not yet withdrawn. By default, the opening balance less `conversions`."""
    conversions: Annotated[dict[Year, Money], Field(max_length=100)] = Field(default={})
    """Past conversions not yet withdrawn, in nominal dollars by year."""


class WorkplacePlan(Model):
    """A 401(k) open to the person in every year with wages."""

    match_rate: Annotated[float, Field(ge=0, le=2)] = 0
    """Dollars that the employer adds for each dollar deferred."""
    match_limit: Share = 0.06
    """The share of wages up to which deferrals are matched."""


class Person(Model):
    """One member of the household. Age is the age reached in the calendar year."""

    id: Name
    birth_date: Date
    sex: Literal["female", "male"] | None = None
    """Chooses the life table. Without it, the longer female lives are used."""
    plan_to_age: Age | None = None
    """The plan runs through the year of this age. By default, 1.5 times the remaining life expectancy."""
    death_year: Year | None = None
    """For a spouse who has died, whose record still gives a survivor's benefit and pension. If it is before the start
    year, the survivor owns every account and `spending.annual_amount` is the survivor's own."""
    social_security: SocialSecurity | None = None
    allocation: Allocation | None = None
    """For this person's accounts, in place of the household's."""
    roth: RothHistory | None = None
    workplace_plan: WorkplacePlan | None = None


class Inheritance(Model):
    """An IRA left by someone other than a spouse, which must be empty ten years after the year of death."""

    year_of_death: Annotated[Year, Field(ge=2020)]
    yearly_rmds: bool = True
    """Whether the first owner had begun required distributions, which then go on every year."""


class Account(Model):
    """Savings under one set of tax rules."""

    id: Name
    type: AccountType
    owner: Name | None = None
    """A person's `id`. May be left out for one person, and for a couple's joint taxable account."""
    balance: Money
    cost_basis: Money | None = None
    """Taxable accounts only. By default the balance, so that there is no gain yet."""
    allocation: Allocation | None = None
    """In place of the owner's or the household's."""
    annual_fee: Fee | None = None
    """A share of the balance, in place of the household's."""
    spouse_fraction: Share = 1
    """The share that a surviving spouse inherits. The rest goes to the heirs at once."""
    left_employer_year: Year | None = None
    """401(k) only. Leaving in or after the year of turning 55 lifts the early-withdrawal penalty."""
    hsa_coverage: Literal["self", "family"] | None = None
    """HSA only. High-deductible cover, which allows contributions until Medicare starts."""
    inheritance: Inheritance | None = None
    """Inherited IRAs only."""

    @model_validator(mode="after")
    def _fields_fit_type(self) -> Self:
        only_for = {
            "cost_basis": ("taxable",),
            "left_employer_year": ("401k", "roth_401k"),
            "hsa_coverage": ("hsa",),
            "inheritance": ("inherited_ira",),
        }
        for name, types in only_for.items():
            if getattr(self, name) is not None and self.type not in types:
                raise FieldError((name,), f"only an account of type {' or '.join(types)} has this")
        if self.type == "inherited_ira" and self.inheritance is None:
            raise FieldError(("inheritance",), "an inherited IRA needs its first owner's year_of_death")
        return self
