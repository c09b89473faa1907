"""The figures that one batch of returns is taxed by."""

from dataclasses import dataclass, replace

import numpy as np

from services.engine.arrays import Flags, Floats, Ints
from services.engine.law.figures import base_year, by_status, figures


@dataclass(frozen=True)
class TaxRules:
    """Every array has a last axis over returns. Dollars are those of the base year until `indexed` is called."""

    rates: Floats  # [7]
    bracket_tops: Floats  # [6]
    standard_deduction: Floats  # with the additions for age 65
    gain_tops: Floats  # [2]: where the 0% and the 15% rate end
    # The law does not index the amounts below.
    senior_amount: Floats
    senior_phase_out_rate: Floats
    senior_threshold: Floats
    benefit_thresholds: Floats  # [2]
    niit_threshold: Floats
    niit_rate: float
    loss_limit: float
    gain_rates: tuple[float, float]
    benefits_fully_taxed: bool = False
    flat_gain_rate: float | None = None

    def indexed(self, index: Floats) -> "TaxRules":
        """The rules once prices have risen by `index` since the base year."""
        return replace(
            self,
            bracket_tops=self.bracket_tops * index,
            standard_deduction=self.standard_deduction * index,
            gain_tops=self.gain_tops * index,
        )


def federal_rules(year: Ints, joint: Flags, seniors: Ints, law_year: int | None = None) -> TaxRules:
    """The law for returns of `year` with `seniors` filers aged 65 or more. All three have one shape."""
    law = figures("income_tax")
    base = base_year(year, law_year)

    def published(name: str) -> Floats:
        return by_status(law.at(name, base), joint)

    def unindexed(name: str) -> Floats:
        return by_status(law.unindexed[name][..., None], joint)

    first, last = law.unindexed["senior_years"]
    eligible = seniors * ((base >= first) & (year >= first) & (year <= last))
    low_rate, high_rate = law.unindexed["gain_rates"].tolist()
    return TaxRules(
        rates=law.unindexed["rates"][:, None] * np.ones(year.shape),
        bracket_tops=published("bracket_tops"),
        standard_deduction=published("standard_deduction") + seniors * published("age_65_addition"),
        gain_tops=published("gain_tops"),
        senior_amount=eligible * law.number("senior_amount"),
        senior_phase_out_rate=eligible * law.number("senior_phase_out_rate"),
        senior_threshold=unindexed("senior_threshold"),
        benefit_thresholds=unindexed("benefit_thresholds"),
        niit_threshold=unindexed("niit_threshold"),
        niit_rate=law.number("niit_rate"),
        loss_limit=law.number("loss_limit"),
        gain_rates=(low_rate, high_rate),
    )


def simplified_rules(year: Ints, joint: Flags, law_year: int | None, flat_gain_rate: float | None) -> TaxRules:
    """Johansson and Boyd (2025), 2.4: brackets on all income, with no deduction and no use of losses."""
    return replace(
        federal_rules(year, joint, np.zeros_like(year), law_year),
        standard_deduction=np.zeros(year.shape),
        niit_rate=0.0,
        loss_limit=0.0,
        benefits_fully_taxed=True,
        flat_gain_rate=flat_gain_rate,
    )
