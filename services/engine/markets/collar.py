"""The self-financing collar of Johansson and Boyd (2025), appendix A, priced by Black and Scholes."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from services.engine.arrays import Floats


def collar_bounds(
    min_real_return: ArrayLike,
    stock_share: ArrayLike,
    risk_free: ArrayLike,
    inflation: ArrayLike,
    volatility: ArrayLike,
) -> tuple[Floats, Floats]:
    """The floor and cap on the year's nominal stock return, such that the call sold pays for the put bought.

    The floor keeps the portfolio's return less inflation at `min_real_return` if the rest earns `risk_free`
    (equation 5), but cannot pass `risk_free`. Where no put is needed the bounds are -1 and infinity.
    """
    lowest, share, rate, prices, sigma = np.broadcast_arrays(
        *(
            np.asarray(each, dtype=np.float64)
            for each in (min_real_return, stock_share, risk_free, inflation, volatility)
        )
    )
    needed = np.divide(lowest - (1 - share) * rate + prices, share, out=np.full(share.shape, -1.0), where=share > 0)
    floor = np.clip(needed, -1, rate)
    # Measured against the forward price, the call's strike depends only on the put's and on the volatility.
    put_depth = -np.log(np.maximum((1 + floor) / (1 + rate), 1e-300))
    call_height = np.empty(floor.shape)
    for each in np.unique(volatility):
        chosen = sigma == each
        call_height[chosen] = np.interp(put_depth[chosen], *_equal_premiums(float(each)), right=np.inf)
    return floor, (1 + rate) * np.exp(call_height) - 1


@lru_cache(maxsize=32)
def _equal_premiums(volatility: float) -> tuple[Floats, Floats]:
    """Log distances from the forward price of put strikes, and of the call strikes that cost the same."""
    volatility = max(volatility, 1e-6)
    distances = np.linspace(0, 12 * volatility, 4801)
    upper_tail = np.vectorize(lambda z: math.erfc(z / math.sqrt(2)) / 2)
    scores = distances / volatility
    log_calls = np.log(upper_tail(scores - volatility / 2) - np.exp(distances) * upper_tail(scores + volatility / 2))
    log_puts = log_calls - distances  # put-call symmetry
    priced = log_puts >= log_calls[-1]
    return distances[priced], np.interp(-log_puts[priced], -log_calls, distances)
