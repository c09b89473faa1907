"""What the fast MPC gives up against calling the full planner every year, on the same lifetimes."""

import argparse
import sys

import numpy as np

from benchmarks.served import example
from services.engine.arrays import take
from services.engine.dispatch import prepare
from services.engine.ledger.decision import Decision
from services.engine.planning.first_year import FirstYear
from services.engine.planning.planner import Planner
from services.engine.planning.replay import decisions_of
from services.engine.policies import policies_for
from services.engine.policies.base import Need, Present
from services.engine.policies.mpc import MpcPolicy
from services.engine.simulation.lifetimes import draw_fates, live
from services.engine.simulation.outcomes import Outcomes, outcomes_of
from services.engine.simulation.setting import setting_of
from services.engine.simulation.work import chunks_of, run_chunk
from shared_models.simulations import SimulationRequest

# Spending for the households whose plan maximises it: about 92% of that plan's.
SPENDING = {"torpedo-single": 38_000, "low-basis-couple": 205_000, "age-gap-12": 138_000, "early-55": 74_000}


def simulation_of(name: str, **fields: object) -> SimulationRequest:
    """One of the example plans' households, on the default market with lives from the life table."""
    household = example(f"{name}-plan")["household"]
    household["spending"].setdefault("annual_amount", SPENDING.get(name))
    return prepare(SimulationRequest.model_validate({"household": household, "seed": 1, **fields}))


class FullPlanner(MpcPolicy):
    """The same beliefs, horizon and cuts, with every path planned in full every year."""

    def plan(self, present: Present, need: Need) -> FirstYear:
        decisions, levels, incomes = [], [], []
        for path, level in enumerate(need.level):
            scenario = self.scenario(take(present.year.state, np.array([path])))
            planner = Planner(scenario, self.goal, level).optimise()
            model, x = planner.model, planner.best.solution.x
            decisions.append(vars(take(decisions_of(model, x), slice(0, 1))))
            levels.append(1000 * model.level.value(x)[0])
            incomes.append((model.incomes.ordinary + model.incomes.gains).value(x)[0] * model.outlook.unit[0])
        joined = Decision(**{name: np.concatenate([one[name] for one in decisions], axis=-1) for name in decisions[0]})
        return FirstYear(joined, np.array(levels), np.array(incomes))


def in_full(request: SimulationRequest, paths: int) -> Outcomes:
    setting = setting_of(request, request.strategies[0])
    policies = policies_for(setting, FullPlanner(setting.strategy.withdrawal, setting))
    return outcomes_of(live(setting, policies, draw_fates(setting, 0, paths)), paths)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paths", type=int, default=40)
    parser.add_argument("households", nargs="*", default=["torpedo-single", "irmaa-couple", "early-55"])
    arguments, missed = parser.parse_args(), False
    print("household            full bequest  fast / full - 1   shortfall, full   fast")
    for name in arguments.households:
        request, paths = simulation_of(name), arguments.paths
        # The fast policy runs a whole chunk, so that these paths borrow from others as they do in a simulation.
        fast, full = run_chunk(request, chunks_of(request, request.strategies[0])[0]), in_full(request, paths)
        difference = (fast.bequest[0, :paths] - full.bequest[0]) / full.bequest[0].mean()
        short = full.shortfall.mean(), fast.shortfall[:paths].mean()
        print(
            f"{name:20} {full.bequest[0].mean():12,.0f}  {difference.mean():+.2%} ± {difference.std() / paths**0.5:.2%}"
            f"  {short[0]:17,.0f} {short[1]:6,.0f}",
            flush=True,
        )
        missed |= abs(difference.mean()) > 0.005 or short[1] > short[0] + 1
    sys.exit(missed)


if __name__ == "__main__":
    main()
