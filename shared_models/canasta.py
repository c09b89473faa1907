"""The canasta strategy (Forsyth, 2022): its policies, its frontier analysis and their results."""

from typing import Literal

RiskMeasure = Literal["expected_shortfall", "ruin_probability", "mean_loss"]
