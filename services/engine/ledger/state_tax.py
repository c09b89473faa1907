"""State income tax on a year's return."""

import numpy as np

from services.engine.arrays import Floats
from services.engine.law.income_tax import Assessment, Income
from services.engine.ledger.year import Year


def state_tax_due(
    year: Year, income: Income, assessed: Assessment, distributions: Floats, conversions: Floats, deferred_wages: Floats
) -> Floats:
    household = year.timeline.household
    if household.state or household.state_moves or household.state_flat_rate:
        raise NotImplementedError
    return np.zeros(1)
