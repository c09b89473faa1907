"""State income tax on a year's return."""

import numpy as np

from services.engine.arrays import Floats
from services.engine.law.income_tax import Assessment, Income
from services.engine.law.state import STATE_LAW_YEAR, StateIncome, flat_state_rules, state_rules, state_tax
from services.engine.ledger.year import Year
from services.engine.timeline.law_terms import homes
from shared_models.household import Household


def owes_state_tax(household: Household) -> bool:
    return bool(household.state or household.state_moves or household.state_flat_rate)


def state_tax_due(
    year: Year, income: Income, assessed: Assessment, distributions: Floats, conversions: Floats, deferred_wages: Floats
) -> Floats:
    """`distributions` and `conversions` are by account, and `deferred_wages` by person."""
    household, terms, due = year.timeline.household, year.terms, np.zeros(1)
    if year.timeline.tax.type == "simplified" or not owes_state_tax(household):
        return due
    filed = _state_income(year, income, assessed, distributions, conversions, deferred_wages)
    if household.state_flat_rate is not None:
        return state_tax(flat_state_rules(household.state_flat_rate), filed)
    index = year.state.index_since(np.array([STATE_LAW_YEAR]))
    law_year = np.maximum(terms.year, STATE_LAW_YEAR)
    for position, (_, state) in enumerate(homes(household)):
        if state is not None and (resident := terms.home == position).any():
            due = due + resident * state_tax(state_rules(state, law_year, index), filed)
    return due


def _state_income(
    year: Year, income: Income, assessed: Assessment, distributions: Floats, conversions: Floats, deferred_wages: Floats
) -> StateIncome:
    terms, earlier, size = year.terms, year.terms.earlier, len(assessed.agi)
    benefits = year.benefits
    if earlier:
        deferred = year.timeline.accounts.deferred[:, None]
        distributions, conversions = distributions + deferred * earlier.withdrawn, conversions + earlier.converted
        benefits = benefits + earlier.benefits

    def both(amounts: np.ndarray, absent: int = 0) -> np.ndarray:
        padded = np.full((2, size), absent, dtype=amounts.dtype)
        padded[: len(amounts)] = amounts
        return padded

    pension = both(year.nominal(terms.flows.pensions))
    ira = both(year.by_holder(distributions) + year.nominal(terms.flows.annuities))
    converted = both(year.by_holder(conversions))
    return StateIncome(
        age=both(np.where(terms.alive, terms.age, -1), absent=-1),
        wages=both(year.wages - deferred_wages),
        pension=pension,
        ira=ira,
        conversions=converted,
        social_security=both(benefits),
        joint=np.broadcast_to(terms.joint, size),
        interest=income.taxable_interest,
        tax_exempt_interest=income.tax_exempt_interest,
        dividends=income.qualified_dividends,
        gains=np.maximum(income.long_term_gains, -year.rules.loss_limit),
        other_income=income.ira_and_pension_income - (pension + ira + converted).sum(0),
        taxable_social_security=assessed.taxable_social_security,
        federal_agi=assessed.agi,
        federal_deduction=assessed.deduction,
        federal_taxable_income=assessed.taxable_income,
        federal_tax=assessed.regular_tax + assessed.niit,
    )
