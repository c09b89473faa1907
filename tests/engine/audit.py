"""A second bookkeeper: checks published books with plain arithmetic, sharing no code with the engine."""

from itertools import pairwise

from pytest import approx

RATES = (0.10, 0.12, 0.22, 0.24, 0.32, 0.35, 0.37)
# 2026: Rev. Proc. 2025-32 and the CMS notice.
TOPS = {
    "single": (12400, 50400, 105700, 201775, 256225, 640600),
    "joint": (24800, 100800, 211400, 403550, 512450, 768700),
}
STANDARD, AT_65 = {"single": 16100, "joint": 32200}, {"single": 2050, "joint": 1650}
GAIN_TOPS = {"single": (49450, 545500), "joint": (98900, 613700)}
IRMAA_LIMITS = {"single": (109e3, 137e3, 171e3, 205e3, 500e3), "joint": (218e3, 274e3, 342e3, 410e3, 750e3)}
IRMAA = (0, 81.20 + 14.50, 202.90 + 37.50, 324.60 + 60.40, 446.30 + 83.30, 487.00 + 91.00)
CENTS = 0.12  # a sum of a dozen figures, each rounded to the cent


def brackets(status, income):
    edges = (0, *TOPS[status], float("inf"))
    return sum(
        rate * max(min(income, top) - bottom, 0) for rate, (bottom, top) in zip(RATES, pairwise(edges), strict=True)
    )


def income_tax(year):
    """Regular tax and NIIT in real dollars, with 2026's law indexed by the year's prices."""
    filed, status, price = year.tax_return, year.filing_status, year.price_index
    joint = status == "joint"
    gains = max(filed.long_term_gains, -3000 / price)
    investment = filed.taxable_interest + filed.qualified_dividends + gains
    other = filed.wages + filed.ira_and_pension_income + investment - filed.adjustments
    provisional = other + filed.tax_exempt_interest + filed.social_security / 2
    low, high = (32000 / price, 44000 / price) if joint else (25000 / price, 34000 / price)
    half = min(filed.social_security / 2, max(min(provisional, high) - low, 0) / 2)
    agi = other + min(0.85 * filed.social_security, half + 0.85 * max(provisional - high, 0))
    seniors = sum(age >= 65 for age in (filed.age, filed.spouse_age or 0))
    senior = max(6000 / price - 0.06 * max(agi - (150_000 if joint else 75_000) / price, 0), 0) * (year.year <= 2028)
    taxable = max(agi - STANDARD[status] - seniors * (AT_65[status] + senior), 0)
    ordinary = max(taxable - filed.qualified_dividends - max(gains, 0), 0)
    zero, fifteen = GAIN_TOPS[status]
    on_gains = 0.15 * max(min(taxable, fifteen) - max(ordinary, zero), 0) + 0.2 * max(
        taxable - max(ordinary, fifteen), 0
    )
    niit = 0.038 * min(max(investment, 0), max(agi - (250_000 if joint else 200_000) / price, 0))
    return min(brackets(status, ordinary) + on_gains, brackets(status, taxable)) + niit


def check_money_is_conserved(years):
    for year in years:
        own_deposits = sum(account.deposit - account.employer_match for account in year.accounts)
        cash_in = year.income + year.social_security + sum(account.withdrawal for account in year.accounts)
        charges = year.tax + year.penalty + year.medicare + year.health_premium
        cash_out = year.spending + year.expenses + charges + own_deposits + year.liability_paid
        assert cash_in + year.liability_carried == approx(cash_out, abs=CENTS), year.year
        assert sum(account.conversion for account in year.accounts) == approx(0, abs=CENTS)
        for account in year.accounts:
            moved = account.deposit + account.growth - account.withdrawal - account.conversion
            assert account.opening + moved == approx(account.closing, abs=CENTS)
            assert min(account.opening, account.closing, account.withdrawal, account.deposit) >= 0
            assert account.rmd - 0.011 <= account.withdrawal <= account.opening + 0.011
    for year, following in pairwise(years):
        inflation = following.price_index / year.price_index
        assert following.liability_paid * inflation == approx(year.liability_carried, abs=CENTS)
        for closed, opened in zip(year.accounts, following.accounts, strict=True):
            # At a first death some of an account may go to other heirs.
            if year.filing_status == following.filing_status:
                assert opened.opening * inflation == approx(closed.closing, abs=CENTS)


def check_tax_is_the_laws(years):
    """For a plan under the law of 2026 that starts on 1 January."""
    for year in years:
        assert year.tax - year.payroll_tax - year.state_tax == approx(income_tax(year), abs=0.05), year.year
    for earned, charged in zip(years, years[2:], strict=False):
        magi = (earned.tax_return.agi + earned.tax_return.tax_exempt_interest) * earned.price_index
        limits = [limit * charged.price_index for limit in IRMAA_LIMITS[earned.filing_status]]
        limits[-1] /= years[1].price_index
        months = (charged.medicare - charged.irmaa) / 202.90
        assert charged.irmaa == approx(months * IRMAA[sum(magi > limit for limit in limits)], abs=0.1), charged.year


def check_no_round_trips(years):
    for year in years:
        taxable = [account for account in year.accounts if account.type == "taxable"]
        assert min(sum(a.withdrawal for a in taxable), sum(a.deposit for a in taxable)) < 1, year.year
        if min(year.tax_return.age, year.tax_return.spouse_age or 99) > 60:
            assert not any(a.conversion < -1 and a.withdrawal > 1 for a in year.accounts), year.year
