"""From a plan request to its result."""

import time
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

import numpy as np

from services.engine.errors import InfeasibleError, SolverError, invalid
from services.engine.ledger.publish import book_year, cents
from services.engine.ledger.state import opening_state
from services.engine.ledger.step import bequest
from services.engine.planning import literal
from services.engine.planning.actions import actions_of
from services.engine.planning.cautions import cautions_about, conversions_change_the_mix
from services.engine.planning.horizon import planned_last_years
from services.engine.planning.model import Goal
from services.engine.planning.outlook import THOUSAND, outlook_of
from services.engine.planning.planner import TRIES, Plan, Planner
from services.engine.planning.replay import replay_settled
from services.engine.planning.scenario import Scenario
from services.engine.timeline.compile import Timeline, compile_timeline
from services.engine.timeline.doubts import doubts_about
from services.engine.timeline.forecast import filled_forecast
from shared_models.assumptions import Request
from shared_models.base import Remark
from shared_models.plans import ConversionGain, Optimality, PlanRequest, PlanResult, PreviousPlan, Replan

AnyPlan = TypeVar("AnyPlan", bound=PlanRequest)
MOST_DIFFERENCE = 5000.0  # dollars; below this the books are right and the plan is only a little short of the best
CONVEX = "Nothing: the problem is convex, and the plan is optimal."
ENVELOPE = (
    "The forecast; this plan's gain shares, loss carry-forward and state tax rates; and that the other measure is no "
    "lower than here. Each year's tax is replaced by its convex envelope, so the true optimum may be below the bound."
)
MILP = (
    "The forecast; the gain shares, loss carry-forward and state tax rates of the default plan; that the other measure "
    "is no lower than here; and that no year's income is over twice that plan's highest, plus $100,000."
)


def timeline_of(request: Request) -> Timeline:
    return compile_timeline(request.household, request.tax, request.forecast, planned_last_years(request.household))


def forecast_scenario(timeline: Timeline) -> Scenario:
    return Scenario(timeline, opening_state(timeline, 1), timeline.forecast, timeline.last_years)


def goal_of(request: PlanRequest) -> Goal:
    objective, slack = request.objective, request.household.spending.slack
    if objective.type == "max_spending":
        return Goal(maximise_spending=True, min_bequest=objective.min_bequest / THOUSAND, slack=slack)
    return Goal(shortfall_penalty=objective.shortfall_penalty, slack=slack)


def completed_plan(request: AnyPlan) -> AnyPlan:
    """With the forecast's defaults filled in. Raises `InvalidRequestError`."""
    spending = request.household.spending
    if request.objective.type == "max_bequest" and spending.annual_amount is None:
        raise invalid("/household/spending/annual_amount", "is needed, unless the objective is max_spending")
    if request.objective.type == "max_spending" and spending.profile.type == "by_year":
        timeline = timeline_of(request)
        if not timeline.terms.flows.spending_profile[: max(timeline.last_years) + 1].any():
            raise invalid("/household/spending/profile/factors", "are 0 in every year, so spending has no maximum")
    if request.solver.type == "clarabel":
        literal.check_within_paper(timeline_of(request))
    return request.model_copy(update={"forecast": filled_forecast(request.forecast)})


def optimised(scenario: Scenario, goal: Goal, spending: float, tries: int = TRIES) -> Planner:
    """The default search. If no plan meets the goal, the error says what stands in the way."""
    try:
        return Planner(scenario, goal, spending).optimise(tries)
    except InfeasibleError:
        thriftiest = _thriftiest(scenario)
    largest = real_bequest(thriftiest.plan())
    if largest >= goal.min_bequest * THOUSAND and not thriftiest.goal.forgiving:
        with suppress(InfeasibleError):
            return Planner(scenario, goal, spending, like=thriftiest).optimise(tries)
    if not goal.min_bequest:
        return thriftiest
    raise InfeasibleError(
        f"A bequest of ${goal.min_bequest * THOUSAND:,.0f} cannot be left. The largest possible, "
        f"with no spending at all, is ${int(largest):,}. Lower /objective/min_bequest."
    )


def _thriftiest(scenario: Scenario) -> Planner:
    """The plan that spends nothing and, if that is not enough, leaves as few bills unpaid as it can."""
    with suppress(InfeasibleError):
        return Planner(scenario, Goal(), 0).optimise()
    planner = Planner(scenario, Goal(forgiving=True), 0).optimise()
    for books in planner.plan().books:
        year = books.year
        if (year.terms.conversions.pinned - year.by_holder(books.decision.conversions) / year.state.price > 0.5).any():
            when = year.terms.year[0]
            raise InfeasibleError(f"The conversion pinned for {when} is more than can be converted and its tax paid.")
    return planner


def real_bequest(plan: Plan) -> float:
    return float(bequest(plan.books[-1])[0])


def make_plan(request: PlanRequest) -> PlanResult:
    began, timeline = time.monotonic(), timeline_of(request)
    scenario, goal = forecast_scenario(timeline), goal_of(request)
    target = request.household.spending.annual_amount or 0
    planner = optimised(scenario, goal, target)
    plan, unconverted = planner.plan(), _without_conversions(scenario, goal, target)
    if unconverted and unconverted.best.solution.objective > planner.best.solution.objective + 1e-3:
        # The search missed a regime that the narrower one found.
        planner = max(planner, Planner(scenario, goal, target, like=unconverted).optimise(), key=_objective)
        plan = planner.plan()
    mix_changes = conversions_change_the_mix(timeline, plan.books)
    gain_same_allocation = _gain_with_one_allocation(scenario, goal, target) if mix_changes else None
    headroom, assumes, timed_out = planner.headroom(), CONVEX if planner.envelope is None else ENVELOPE, False
    if request.solver.type == "milp":
        # Replaying a better regime takes about as long as the work so far.
        spent = time.monotonic() - began
        bound, timed_out = planner.branch(request.solver.time_limit_seconds - 2 * spent - 0.2)
        plan, headroom = planner.plan(), planner.headroom()
        if planner.headroom(bound) < headroom:
            headroom, assumes = planner.headroom(bound), MILP
    elif request.solver.type == "clarabel":
        plan = _by_clarabel(scenario, goal, target)
    if plan.largest_difference > MOST_DIFFERENCE:
        missed = f"${plan.largest_difference:,.0f}"
        raise SolverError(f"The optimiser misjudged a year's tax by {missed}, so its plan is not trusted.")
    years = tuple(book_year(books) for books in plan.books)
    shortfall = 0 if goal.maximise_spending or target - plan.level < 0.05 else target - plan.level
    by_spending = goal.maximise_spending or shortfall > 0
    achieved = plan.level if by_spending else real_bequest(plan)
    most = achieved + THOUSAND * headroom / (
        planner.model.spending_weight if by_spending else planner.model.bequest_weight
    )
    return PlanResult(
        spending=cents(plan.books[0].decision.spending[0] / timeline.terms.fraction[0]),
        shortfall=cents(shortfall),
        bequest=cents(real_bequest(plan)),
        bequest_price_index=float(plan.books[-1].closing.price[0]),
        lifetime_tax=cents(sum(year.tax for year in years)),
        optimality=Optimality(
            measure="spending" if by_spending else "bequest",
            bound=cents(most),
            gap=round((most - achieved) / max(most, 1), 6),
            assumes=assumes,
            time_limit_reached=timed_out,
            largest_tax_difference=cents(plan.largest_difference),
        ),
        actions=actions_of(
            plan.books[0], years[0], outlook_of(scenario), _gain(plan, unconverted), gain_same_allocation
        ),
        replan=request.previous and _replan(request.previous, plan),
        warnings=(
            *doubts_about(timeline),
            *cautions_about(timeline, plan.books),
            *([mix_changes] if mix_changes else []),
            *_about_the_answer(shortfall, timed_out),
        ),
        years=years,
    )


def _replan(previous: PreviousPlan, plan: Plan) -> Replan:
    first = plan.books[0]
    outcomes = {
        "Yearly spending": (float(first.decision.spending[0] / first.year.terms.fraction[0]), previous.spending),
        "The conversion still to make this year": (float(first.decision.conversions.sum()), previous.conversion),
        "The bequest": (real_bequest(plan), previous.bequest),
    }
    moved = [
        f"{name} is now ${now:,.0f}, against ${then:,.0f}."
        for name, (now, then) in outcomes.items()
        if abs(now - then) >= 1
    ]
    return Replan(previous_plan_id=previous.id, changes=(*previous.changes, *moved))


def _objective(planner: Planner) -> float:
    return planner.best.solution.objective


def _about_the_answer(shortfall: float, timed_out: bool) -> list[Remark]:
    remarks = []
    if shortfall:
        detail = f"This cannot be kept up for life. The plan spends ${shortfall:,.0f} a year less."
        remarks.append(Remark(pointer="/household/spending/annual_amount", detail=detail))
    if timed_out:
        remarks.append(Remark(pointer="/solver/time_limit_seconds", detail="Reached; this is the best plan so far."))
    return remarks


def _without_conversions(scenario: Scenario, goal: Goal, target: float) -> Planner | None:
    """None if the goal needs them."""
    try:
        return Planner(scenario, replace(goal, can_convert=False), target).optimise(TRIES // 3, rounds=2)
    except InfeasibleError:
        return None


def _gain(plan: Plan, unconverted: Planner | None) -> ConversionGain | None:
    if unconverted is None:
        return None
    if not any(year.decision.conversions.any() for year in plan.books):
        return ConversionGain(spending=0, bequest=0)
    other = unconverted.plan()
    return ConversionGain(
        spending=cents(plan.level - other.level), bequest=cents(real_bequest(plan) - real_bequest(other))
    )


def _gain_with_one_allocation(scenario: Scenario, goal: Goal, target: float) -> ConversionGain | None:
    timeline, balances = scenario.timeline, scenario.state.balances[:, 0] + 1e-6
    weights = timeline.terms.accounts.weights
    overall = np.broadcast_to(np.tensordot(balances / balances.sum(), weights, 1), weights.shape)
    terms = replace(timeline.terms, accounts=replace(timeline.terms.accounts, weights=overall))
    alike = replace(scenario, timeline=replace(timeline, terms=terms))
    try:
        return _gain(
            Planner(alike, goal, target).optimise(TRIES // 3).plan(), _without_conversions(alike, goal, target)
        )
    except InfeasibleError:
        return None


def _by_clarabel(scenario: Scenario, goal: Goal, target: float) -> Plan:
    problem = literal.paper_problem(scenario, goal, target)
    found = literal.solve_paper_problem(problem)
    books = replay_settled(scenario, literal.paper_decisions(scenario, problem, found))
    charged = np.array([year.charges.total[0] / year.year.state.price[0] for year in books])
    return Plan(books, THOUSAND * found.spending, float(np.abs(charged - THOUSAND * found.tax).max()))
