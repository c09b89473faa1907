"""Questions answered by many plans or simulations, by the `type` that a request names them with."""

from collections.abc import Mapping

from services.engine.analyses import lifetime
from services.engine.analyses.base import Analysis

ANALYSES: Mapping[str, Analysis] = {
    "lifetime": lifetime.ANALYSIS,
}
