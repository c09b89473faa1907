"""What a decision costs under the law."""

from dataclasses import dataclass

import numpy as np

from services.engine.arrays import Floats, ratio
from services.engine.law.figures import figures
from services.engine.law.income_tax import Assessment, Income, assess_income
from services.engine.law.marketplace import premium_credit
from services.engine.ledger.contributions import Contributions, apply_contributions
from services.engine.ledger.decision import Decision
from services.engine.ledger.roth import RothDraw, roth_draw
from services.engine.ledger.state_tax import state_tax_due
from services.engine.ledger.year import Year, Yields

NOTHING = np.zeros(1)


@dataclass(frozen=True)
class Filing:
    """The year's income, and what else follows from a decision before any tax rate is applied."""

    income: Income
    invested: Floats  # [account]: what earns the year's return, counting half of each scheduled contribution
    distributions: Floats  # [account]: the taxed part of each tax-deferred withdrawal
    penalty: Floats
    roth: RothDraw | None
    contributions: Contributions | None


@dataclass(frozen=True)
class Charges:
    filing: Filing
    assessed: Assessment
    tax: Floats  # federal, payroll and state, less what was paid before a mid-year start
    state_tax: Floats
    irmaa: Floats
    health_premium: Floats  # after the credit
    premium_credit: Floats
    total: Floats  # with the penalty and the standard Medicare premium
    gap: Floats  # cash going out, less cash coming in

    @property
    def magi(self) -> Floats:
        """As Medicare counts it."""
        return self.assessed.agi + self.filing.income.tax_exempt_interest


def file_income(year: Year, yields: Yields, decision: Decision) -> Filing:
    accounts, terms, fixed, d = year.timeline.accounts, year.terms, year.fixed_income, decision
    invested = year.state.balances - d.withdrawals + d.deposits + year.scheduled / 2
    if d.conversions.any():
        invested = invested + accounts.converts_to @ d.conversions - d.conversions
    distributions = accounts.deferred[:, None] * (d.withdrawals - d.gifts - d.rollovers)
    ordinary = fixed.ira_and_pension_income + (distributions + d.conversions).sum(0)
    penalised, roth = distributions, None
    if terms.earlier:
        penalised = penalised + accounts.deferred[:, None] * terms.earlier.withdrawn
    if accounts.hsa.any():
        drawn = accounts.hsa[:, None] * d.withdrawals
        unqualified = np.maximum(drawn.sum(0) - qualified_medical(year), 0)
        penalised = penalised + drawn * ratio(unqualified, drawn.sum(0))
        ordinary = ordinary + unqualified
    penalty = (terms.accounts.penalty_rate * penalised).sum(0)
    if year.state.roth is not None:
        roth = roth_draw(year, year.state.roth, d)
        ordinary = ordinary + (roth.earnings * year.roth_unqualified).sum(0)
        rate = figures("retirement_accounts").number("early_withdrawal_penalty")
        penalty = penalty + rate * (terms.accounts.early * (roth.recent + roth.earnings)).sum(0)
    income = Income(
        wages=fixed.wages,
        taxable_interest=fixed.taxable_interest + (yields.interest * invested).sum(0),
        tax_exempt_interest=fixed.tax_exempt_interest,
        qualified_dividends=fixed.qualified_dividends + (yields.dividends * invested).sum(0),
        long_term_gains=fixed.long_term_gains + (year.gain_share * d.withdrawals).sum(0),
        ira_and_pension_income=ordinary,
        social_security=fixed.social_security,
        adjustments=fixed.adjustments,
    )
    contributions = None
    if terms.saving is not None:
        income, contributions = apply_contributions(year, terms.saving, d, income)
    return Filing(income, invested, distributions, penalty, roth, contributions)


def qualified_medical(year: Year) -> Floats:
    """What an HSA can pay untaxed (26 USC 223(d)(2)). IRMAA would qualify too, and is left out."""
    return year.nominal(year.terms.flows.medical) + year.standard_premium


def marketplace_magi(income: Income, assessed: Assessment) -> Floats:
    return assessed.agi + income.tax_exempt_interest + income.social_security - assessed.taxable_social_security


def health_costs(year: Year, magi: Floats) -> tuple[Floats, Floats]:
    """The marketplace premium still to pay after the credit, and the credit, which is figured month by month."""
    cover, rules = year.terms.marketplace, year.marketplace_rules
    if cover is None or rules is None:
        return NOTHING, NOTHING
    people = np.array([[1], [2]]) * year.state.price
    credit = (cover.covered * premium_credit(rules, magi, cover.benchmark * people, cover.premium * people)).sum(0)
    paid = year.terms.earlier.premiums_paid if year.terms.earlier else 0
    return (cover.covered * cover.premium * people).sum(0) - credit - paid, credit


def charge(year: Year, yields: Yields, decision: Decision) -> Charges:
    terms = year.terms
    filing = file_income(year, yields, decision)
    assessed = assess_income(year.rules, filing.income)
    deferred_wages = filing.contributions.deferred_wages if filing.contributions else NOTHING
    state_tax = state_tax_due(year, filing.income, assessed, filing.distributions, decision.conversions, deferred_wages)
    tax = assessed.regular_tax + assessed.niit + year.payroll_tax + state_tax
    if terms.earlier:
        tax = tax - terms.earlier.tax_paid
    irmaa = year.irmaa
    if terms.medicare and terms.medicare.appealed.any():
        on_own_income = year.surcharge(assessed.agi + filing.income.tax_exempt_interest, terms.joint)
        irmaa = np.where(terms.medicare.appealed, np.minimum(irmaa, on_own_income), irmaa)
    premium, credit = NOTHING, NOTHING
    if terms.marketplace:
        premium, credit = health_costs(year, marketplace_magi(filing.income, assessed))
    total = tax + filing.penalty + year.standard_premium + irmaa + premium
    gap = decision.spending + total + (decision.deposits - decision.withdrawals).sum(0) - year.cash
    return Charges(filing, assessed, tax, state_tax, irmaa, premium, credit, total, gap)
