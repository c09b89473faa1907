"""The premium tax credit for marketplace health cover (26 USC 36B), in nominal dollars a year.

MAGI here is the same year's AGI plus tax-exempt interest and untaxed Social Security. Left out: Form 8962's
rounding to whole percents, cost-sharing reductions, the states' own subsidies and the rules of years before 2026.
"""

from dataclasses import dataclass

import numpy as np

from services.engine.arrays import Floats, Ints
from services.engine.law.figures import figures


@dataclass(frozen=True)
class MarketplaceRules:
    """Every array has a last axis over returns."""

    poverty_line: Floats
    floor: Floats
    """The lowest MAGI with a credit."""
    cliff: Floats
    """The highest MAGI with a credit."""
    knots: Floats
    """[6]: the MAGI at which each of `rates` applies, with straight lines between."""
    rates: Floats
    """[6]: the share of MAGI that the household is expected to pay."""
    lowest_rate: Floats
    """The share below the first knot, where there is a step."""


def marketplace_base_year(year: Ints, law_year: int | None) -> Ints:
    """The year whose figures apply: the nearest published one to `law_year`, or else to `year`."""
    years = figures("marketplace").years
    return np.clip(year if law_year is None else np.full_like(year, law_year), years[0], years[-1])


def marketplace_rules(
    year: Ints, law_year: int | None, state: str | None, household_size: Ints, index: Floats
) -> MarketplaceRules:
    """The rules once prices have risen by `index` since the base year. No state means one that expanded Medicaid."""
    law = figures("marketplace")
    base, household_size, index = np.broadcast_arrays(marketplace_base_year(year, law_year), household_size, index)
    own_line = f"poverty_line_{state}"
    first, further = law.at(own_line if own_line in law.published else "poverty_line", base)
    line = (first + further * (household_size - 1)) * index
    # To the cent, so that a MAGI typed exactly on a limit falls on the side that the law puts it.
    knots = np.multiply.outer(law.unindexed["knots"], line).round(2)
    floor = (law.unindexed.get(f"floor_{state}", law.unindexed["floor"]) * line).round(2)
    return MarketplaceRules(line, floor, knots[-1], knots, law.at("rates", base), law.at("lowest_rate", base))


def expected_contribution(rules: MarketplaceRules, magi: Floats) -> Floats:
    """What the household is to pay toward the benchmark plan: 36B(b)(3)(A). It ignores the floor and the cliff."""
    passed = np.clip((magi - rules.knots[:-1]) / np.diff(rules.knots, axis=0), 0, 1)
    rate = rules.rates[0] + (np.diff(rules.rates, axis=0) * passed).sum(0)
    contribution: Floats = np.where(magi < rules.knots[0], rules.lowest_rate, rate) * np.maximum(magi, 0)
    return contribution


def premium_credit(rules: MarketplaceRules, magi: Floats, benchmark_premium: Floats, plan_premium: Floats) -> Floats:
    """36B(b)(2). The benchmark is the second-cheapest silver plan."""
    credit = np.clip(benchmark_premium - expected_contribution(rules, magi), 0, plan_premium)
    return np.where((magi >= rules.floor) & (magi <= rules.cliff), credit, 0.0)
