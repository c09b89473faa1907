"""Tax returns."""

from typing import Literal

from shared_models.base import Model

FilingStatus = Literal["single", "joint"]


class TaxReturn(Model):
    """One year's federal return: what went in and what came out, in dollars."""

    year: int
    filing_status: FilingStatus
    age: int
    spouse_age: int | None
    wages: float
    """After 401(k) deferrals."""
    taxable_interest: float
    tax_exempt_interest: float
    qualified_dividends: float
    long_term_gains: float
    """Net of losses carried forward, before the yearly limit on losses."""
    ira_and_pension_income: float
    """Fully taxable: withdrawals, conversions, pensions and other ordinary income."""
    social_security: float
    adjustments: float
    """Deductible IRA and HSA contributions."""
    agi: float
    taxable_social_security: float
    deduction: float
    senior_deduction: float
    """The part of `deduction` that phases out with income."""
    taxable_income: float
    regular_tax: float
    niit: float
