"""What a state's return starts from."""

from dataclasses import dataclass

from services.engine.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class StateIncome:
    """Nominal dollars, with a last axis over returns. An absent person has age -1 and no income."""

    # [2, return]
    age: Ints
    wages: Floats
    pension: Floats
    ira: Floats
    """Taxable withdrawals from IRAs and 401(k)s."""
    conversions: Floats
    social_security: Floats
    """Gross."""

    # [return]. Where it matters whose income it is, spouses own these in halves.
    joint: Flags
    interest: Floats
    tax_exempt_interest: Floats
    dividends: Floats
    gains: Floats
    """Net, after the limit on losses."""
    other_income: Floats
    taxable_social_security: Floats
    federal_agi: Floats
    federal_deduction: Floats
    """With the senior deduction."""
    federal_taxable_income: Floats
    federal_tax: Floats
