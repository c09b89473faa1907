"""TIPS, added to any market as a ladder held to maturity: a known real yield on top of the path's inflation."""

from dataclasses import dataclass, replace

from services.engine.markets.model import ASSET_INDEX, LongRun, Market, MarketPaths
from shared_models.base import AssetClass


@dataclass(frozen=True)
class WithTips:
    market: Market
    real_yield: float

    @property
    def assets(self) -> frozenset[AssetClass]:
        return self.market.assets | {"tips"}

    def distinct_paths(self, years: int) -> int | None:
        return self.market.distinct_paths(years)

    def draw(self, seed: int, first_path: int, count: int, years: int) -> MarketPaths:
        paths = self.market.draw(seed, first_path, count, years)
        paths.returns[:, ASSET_INDEX["tips"]] = (1 + self.real_yield) * (1 + paths.inflation) - 1
        return paths

    def long_run(self) -> LongRun:
        long_run = self.market.long_run()
        returns = long_run.nominal_returns.copy()
        returns[ASSET_INDEX["tips"]] = (1 + self.real_yield) * (1 + long_run.inflation) - 1
        return replace(long_run, nominal_returns=returns)
