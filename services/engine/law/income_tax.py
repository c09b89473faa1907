"""Federal income and payroll tax, in nominal dollars. Leaves out itemised deductions and credits."""

from dataclasses import dataclass

import numpy as np

from services.engine.arrays import Flags, Floats, Ints
from services.engine.law.figures import by_status, figures
from services.engine.law.rules import TaxRules


@dataclass(frozen=True)
class Income:
    wages: Floats
    taxable_interest: Floats
    tax_exempt_interest: Floats
    qualified_dividends: Floats
    long_term_gains: Floats  # net, before the limit on losses
    ira_and_pension_income: Floats
    social_security: Floats
    adjustments: Floats


@dataclass(frozen=True)
class Assessment:
    agi: Floats
    taxable_social_security: Floats
    deduction: Floats
    senior_deduction: Floats
    taxable_income: Floats
    ordinary_taxable_income: Floats
    regular_tax: Floats
    niit: Floats


def assess_income(rules: TaxRules, income: Income) -> Assessment:
    """Form 1040, from income to tax."""
    gains = np.maximum(income.long_term_gains, -rules.loss_limit)
    investment = income.taxable_interest + income.qualified_dividends + gains
    other = income.wages + income.ira_and_pension_income - income.adjustments + investment
    benefits = taxable_benefits(rules, income.social_security, other + income.tax_exempt_interest)
    agi = other + benefits
    senior = senior_deduction(rules, agi)
    deduction = rules.standard_deduction + senior
    taxable = np.maximum(agi - deduction, 0)
    ordinary = np.maximum(taxable - income.qualified_dividends - np.maximum(gains, 0), 0)
    tax = regular_tax(rules, ordinary, taxable)
    return Assessment(agi, benefits, deduction, senior, taxable, ordinary, tax, niit(rules, investment, agi))


def taxable_benefits(rules: TaxRules, benefits: Floats, other_income: Floats) -> Floats:
    """26 USC 86; Publication 915, Worksheet 1. Other income may be negative and is not floored."""
    if rules.benefits_fully_taxed or not benefits.any():
        return benefits
    low, high = rules.benefit_thresholds
    provisional = other_income + benefits / 2
    first_tier = np.minimum(np.maximum(provisional - low, 0), np.minimum(high - low, benefits)) / 2
    taxable: Floats = np.minimum(0.85 * benefits, first_tier + 0.85 * np.maximum(provisional - high, 0))
    return taxable


def senior_deduction(rules: TaxRules, agi: Floats) -> Floats:
    """26 USC 151(d)(5)(C)."""
    if not rules.senior_amount.any():
        return rules.senior_amount
    lost = rules.senior_phase_out_rate * np.maximum(agi - rules.senior_threshold, 0)
    return np.maximum(rules.senior_amount - lost, 0)


def bracket_tax(rules: TaxRules, taxable: Floats) -> Floats:
    """26 USC 1(j), by formula. The IRS table for incomes under $100,000 can differ by a few dollars."""
    steps = rules.rates[1:] - rules.rates[:-1]
    tax: Floats = rules.rates[0] * taxable + (steps * np.maximum(taxable - rules.bracket_tops, 0)).sum(0)
    return tax


def regular_tax(rules: TaxRules, ordinary: Floats, taxable: Floats) -> Floats:
    """26 USC 1(h): gains and dividends stack on ordinary income, and never pay more than it would."""
    if rules.flat_gain_rate is not None:
        return bracket_tax(rules, ordinary) + rules.flat_gain_rate * (taxable - ordinary)
    low, high = rules.gain_rates
    above = np.maximum(taxable - np.maximum(ordinary, rules.gain_tops), 0)
    stacked = bracket_tax(rules, ordinary) + low * above[0] + (high - low) * above[1]
    tax: Floats = np.minimum(stacked, bracket_tax(rules, taxable))
    return tax


def niit(rules: TaxRules, investment_income: Floats, agi: Floats) -> Floats:
    """26 USC 1411."""
    return rules.niit_rate * np.maximum(np.minimum(investment_income, agi - rules.niit_threshold), 0)


def loss_carried_forward(rules: TaxRules, net_gains: Floats, income_after_deduction: Floats) -> Floats:
    """26 USC 1212(b): the loss beyond the yearly limit, and any part of the limit that found no income."""
    loss = np.maximum(-net_gains, 0)
    allowed = np.minimum(loss, rules.loss_limit)
    carried: Floats = loss - np.clip(income_after_deduction + allowed, 0, allowed)
    return carried


def payroll_tax(wages: Floats, joint: Flags, base_year: Ints, index: Floats) -> Floats:
    """26 USC 3101, the employee's share, on `wages` [person]. The wage base follows prices here, not wages."""
    law = figures("income_tax")
    total = wages.sum(0)
    threshold = by_status(law.unindexed["additional_medicare_threshold"], joint)
    tax: Floats = (
        law.number("social_security_tax_rate") * np.minimum(wages, law.at("wage_base", base_year) * index).sum(0)
        + law.number("medicare_tax_rate") * total
        + law.number("additional_medicare_tax_rate") * np.maximum(total - threshold, 0)
    )
    return tax


def alternative_minimum_tax(
    rules: TaxRules, income: Income, assessed: Assessment, joint: Flags, base_year: Ints, index: Floats
) -> Floats:
    """Form 6251 with no preference items. It is only warned of, never charged."""
    law = figures("income_tax")
    start = by_status(law.at("amt_phase_out_start", base_year), joint) * index
    exemption = by_status(law.at("amt_exemption", base_year), joint) * index
    lost = law.at("amt_phase_out_rate", base_year) * np.maximum(assessed.agi - start, 0)
    base = np.maximum(assessed.agi - np.maximum(exemption - lost, 0), 0)
    low, high = law.unindexed["amt_rates"]
    top = law.at("amt_bracket_top", base_year) * index
    gains = np.minimum(base, income.qualified_dividends + np.maximum(income.long_term_gains, 0))
    ordinary, whole = (low * part + (high - low) * np.maximum(part - top, 0) for part in (base - gains, base))
    above = np.maximum(gains - np.maximum(rules.gain_tops - assessed.ordinary_taxable_income, 0), 0)
    stacked = ordinary + rules.gain_rates[0] * above[0] + (rules.gain_rates[1] - rules.gain_rates[0]) * above[1]
    tax: Floats = np.maximum(np.minimum(stacked, whole) - assessed.regular_tax, 0)
    return tax


def agi_for_taxable_income(rules: TaxRules, taxable: Floats) -> Floats:
    """The inverse of the deductions."""
    with_none = taxable + rules.standard_deduction
    with_all, rate = with_none + rules.senior_amount, rules.senior_phase_out_rate
    agi: Floats = np.clip((with_all + rate * rules.senior_threshold) / (1 + rate), with_none, with_all)
    return agi


def income_for_agi(rules: TaxRules, benefits: Floats, tax_exempt_interest: Floats, agi: Floats) -> Floats:
    """The income other than benefits that gives this AGI: the inverse of `taxable_benefits`."""
    if rules.benefits_fully_taxed:
        return agi - benefits
    low, high = rules.benefit_thresholds - benefits / 2 - tax_exempt_interest
    first_tier = np.minimum(high - low, benefits) / 2
    in_first_tier = np.clip((agi + 0.5 * low) / 1.5, agi - first_tier, agi)
    income: Floats = np.maximum(
        np.minimum(in_first_tier, (agi - first_tier + 0.85 * high) / 1.85), agi - 0.85 * benefits
    )
    return income
