"""Questions answered by many plans or simulations, by the `type` that a request names them with."""

from collections.abc import Mapping

from services.engine.analyses import lifetime, sensitivity, spending_frontier, sustainable_spending, tax_alpha
from services.engine.analyses.base import Analysis

ANALYSES: Mapping[str, Analysis] = {
    "lifetime": lifetime.ANALYSIS,
    "tax_alpha": tax_alpha.ANALYSIS,
    "sensitivity": sensitivity.ANALYSIS,
    "sustainable_spending": sustainable_spending.ANALYSIS,
    "spending_frontier": spending_frontier.ANALYSIS,
}
