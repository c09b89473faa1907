"""The planning problem, assembled from its blocks."""

from dataclasses import dataclass

import numpy as np

from services.engine.arrays import Flags, Floats, Ints, take
from services.engine.law.medicare import LOOK_BACK
from services.engine.planning.account_blocks import Moves, add_balances, add_moves, limit_conversions
from services.engine.planning.envelope import Envelope, envelope_costs
from services.engine.planning.kinks import OVERSHOOT_RATE, Linear
from services.engine.planning.opening import Opening
from services.engine.planning.outlook import Outlook
from services.engine.planning.program import Builder, Expr, Program, columns_of, total, weighted
from services.engine.planning.reference import Reference
from services.engine.planning.saving_blocks import (
    FAR,
    Sides,
    deductible_contributions,
    early_roth_costs,
    employer_match,
)
from services.engine.planning.tax_blocks import Costs, Incomes, state_tax, year_costs
from services.engine.planning.tax_outlook import TaxOutlook

# The objective is in present value, scaled so that the tie-breaking costs stand clear of the solver's tolerance.
SCALE = 100.0
SPENDING_FIRST = 30.0  # a dollar spent outweighs this many left to heirs, which is more than any tax rate can undo
TIE_BREAK = 2e-5


@dataclass(frozen=True)
class Goal:
    """Spend up to the opening's target, or without limit, and then leave the most."""

    maximise_spending: bool = False
    min_bequest: float = 0.0
    shortfall_penalty: float | None = None
    slack: float = 0.0
    can_convert: bool = True
    forgiving: bool = False  # whether bills and pinned conversions may go unmet, so that every state has a plan
    cliff_margin: float = 0.001


@dataclass(frozen=True)
class Switches:
    """A regime is a flag for each of `columns`."""

    columns: Ints
    of_tax: Ints  # [shape, exact period]: positions in `columns`, or -1
    of_accounts: Ints  # positions of the others
    sides: Expr  # for each of the others
    guess: Flags
    overshoots: Ints  # columns


@dataclass(frozen=True)
class Model:
    program: Program
    outlook: Outlook
    goal: Goal
    law: TaxOutlook  # of the exact periods, which come first
    opening: Ints  # columns
    moves: Moves
    level: Expr  # of spending, as a first-year rate
    spending: Expr
    bequest: Expr
    incomes: Incomes  # of the exact periods
    all_incomes: tuple[Expr, Expr, Expr]  # ordinary, gains and interest, of every period
    charges: Expr  # tax, penalty and premiums
    switches: Switches
    cash_rows: Ints
    ordinary_rows: Ints
    gain_rows: Ints
    spending_weight: float
    bequest_weight: float


def build_model(
    outlook: Outlook, opening: Opening, reference: Reference, goal: Goal, exact: int, envelope: Envelope | None = None
) -> Model:
    """The first `exact` periods have the law itself, and any others its `envelope`.

    An envelope over periods that are exact adds nothing to a regime's program, but makes a MILP far tighter.
    """
    builder, periods, count = Builder(), outlook.periods, len(outlook.starts)
    given, opening_columns = opening.as_columns(builder)
    discount, spending_weight, bequest_weight = _weights(outlook, goal)
    distress = 10 * max(spending_weight, SCALE * SPENDING_FIRST)
    sides = Sides(Linear(builder, count, goal.cliff_margin))

    moves = add_moves(builder, outlook, goal.can_convert)
    limit_conversions(builder, outlook, moves, SCALE if goal.forgiving else None)
    balances = add_balances(builder, outlook, moves, given.balances, employer_match(sides, outlook, moves))
    roth = early_roth_costs(sides, outlook, moves, given.roth, reference.roth_unqualified)
    income = _income(sides, outlook, reference, given, moves, balances.invested, roth.earnings)
    ordinary, ordinary_rows = builder.define(income.ordinary)

    law, kinks = take(outlook.tax, outlook.starts[:exact]), Linear(builder, exact, goal.cliff_margin)
    now = slice(0, max(exact, 1))
    incomes = Incomes(
        ordinary[now],
        income.gains[now],
        income.benefits[now],
        income.interest[now],
        given.scales[1],
        income.padding.stretched(count)[now],
    )
    costs = year_costs(kinks, law, incomes) if exact else Costs(0.0, 0.0, 0.0)
    taxes, irmaa = Expr.of(costs.tax).placed(0, count), Expr.of(costs.irmaa).placed(LOOK_BACK, count)
    if envelope is not None:
        skipped = count - envelope.tax.shape[1]
        later = slice(skipped, count)
        least = envelope_costs(builder, envelope, ordinary[later], income.gains[later])
        middles = take(outlook.tax, outlook.middles[later])
        lowest = least.tax + state_tax(
            Linear(builder, count - skipped, 0.0), middles, ordinary[later], income.gains[later]
        )
        if exact > skipped:
            builder.require(costs.tax - lowest)
            builder.require(Expr.of(costs.irmaa) - least.irmaa)
        else:
            taxes, irmaa = (
                taxes + lowest.placed(exact, count),
                irmaa + Expr.of(least.irmaa).placed(exact + LOOK_BACK, count),
            )
    irmaa = irmaa + given.irmaa[0].placed(0, count) + given.irmaa[1].placed(1, count)
    taxes = taxes + _after_appeals(sides, outlook, irmaa, Expr.of(costs.appealed_irmaa).placed(0, count), exact)
    overshoots = total(part.placed(0, count) for part in (*kinks.overshoots, *sides.kinks.overshoots))
    charges = (
        taxes + income.penalty + roth.penalty + overshoots * OVERSHOOT_RATE + (periods.charges + reference.correction)
    )

    level, spending = _spending(builder, outlook, goal, given.spending[0])
    unpaid = builder.variable(count, where=goal.forgiving)
    scheduled = _rescaled(given, periods.cash, periods.unindexed_cash) - given.due[0].placed(0, count)
    cash_in = total(
        [*moves.withdrawals, scheduled, income.benefits - (_gross_benefits(outlook) - periods.benefits), unpaid]
    )
    cash_rows = builder.equate(cash_in - total([spending, charges, moves.surplus, *moves.contributions]))
    if goal.min_bequest or (goal.maximise_spending and outlook.debt):
        builder.require(balances.bequest - goal.min_bequest)

    builder.reward(level * spending_weight + balances.bequest * bequest_weight)
    builder.reward(unpaid * (-distress * outlook.lengths * np.clip(discount / discount[-1], 1, 30)))
    builder.reward(roth.last_resort * (-0.02 * SCALE * SPENDING_FIRST * discount))
    _break_ties(builder, moves, discount * outlook.lengths * (1 - 0.004 * outlook.starts))
    return Model(
        program=builder.program(),
        outlook=outlook,
        goal=goal,
        law=law,
        opening=opening_columns,
        moves=moves,
        level=level,
        spending=spending,
        bequest=balances.bequest,
        incomes=incomes,
        all_incomes=(ordinary, income.gains, income.interest),
        charges=charges,
        switches=_switches(kinks, sides),
        cash_rows=cash_rows,
        ordinary_rows=ordinary_rows,
        gain_rows=income.gain_rows,
        spending_weight=spending_weight,
        bequest_weight=bequest_weight,
    )


def _weights(outlook: Outlook, goal: Goal) -> tuple[Floats, float, float]:
    """The discount to each period, and what a unit of yearly spending and of bequest add to the objective."""
    level = np.cumprod(np.concatenate([[1.0], outlook.growth.of_balance.max(0)]))
    discount, bequest = np.clip(1 / level[:-1], 1e-3, 1e3), SCALE / float(np.clip(level[-1], 1e-3, 1e3))
    if goal.shortfall_penalty is not None:
        return discount, goal.shortfall_penalty * bequest, bequest
    cost = (np.maximum(discount, bequest / SCALE * level[-1] / level[:-1]) * outlook.lengths) @ outlook.periods.spending
    return discount, SCALE * SPENDING_FIRST * max(float(cost), 1e-3), bequest


def _rescaled(given: Opening, amount: Floats, unindexed: Floats) -> Expr:
    scaled: Expr = given.scales[0] * (amount - unindexed) + given.scales[1] * unindexed
    return scaled


def _gross_benefits(outlook: Outlook) -> Floats:
    """With those paid before a mid-year start."""
    return np.concatenate([outlook.tax.benefits[:1], outlook.periods.benefits[1:]])


@dataclass(frozen=True)
class _Income:
    ordinary: Expr
    gains: Expr
    gain_rows: Ints  # in which each taxable withdrawal has its gain share as coefficient
    interest: Expr
    benefits: Expr
    penalty: Expr
    padding: Expr


def _income(
    sides: Sides, outlook: Outlook, reference: Reference, given: Opening, moves: Moves, invested: list[Expr], roth: Expr
) -> _Income:
    accounts, periods, kinks, count = outlook.accounts, outlook.periods, sides.kinks, len(outlook.starts)
    first = np.arange(count) == 0
    benefits = given.benefits[0] * first + given.benefits[1] * (periods.benefits * ~first)
    dividends = weighted(periods.dividend_yield, invested) + periods.dividends
    realised = weighted(reference.gain_share, moves.drawn) + (periods.gains - reference.loss_brought)
    may_lose = (reference.gain_share < 0).any(0) | (periods.gains < reference.loss_brought)
    net_gains = kinks.above(realised, may_lose)
    gains, gain_rows = kinks.builder.define(dividends + realised * ~may_lose + net_gains)
    padding = net_gains + roth
    interest = weighted(periods.interest_yield, invested) - reference.loss_deducted
    penalty = weighted(periods.penalty_rate * accounts.deferred[:, None], moves.drawn)
    scheduled = _rescaled(given, periods.ordinary, periods.unindexed_ordinary)
    ordinary = total([scheduled, interest, roth, weighted(accounts.deferred, moves.drawn), *moves.conversions])
    if accounts.hsa.any():
        unqualified = kinks.above(weighted(accounts.hsa, moves.drawn) - periods.medical)
        ordinary, padding = ordinary + unqualified, padding + unqualified
        penalty = penalty + unqualified * (periods.penalty_rate * accounts.hsa[:, None]).max(0)
    if periods.saving is not None:
        made, deducted = deductible_contributions(
            sides, outlook, periods.saving, moves, ordinary + gains + benefits * 0.85
        )
        ordinary, padding = ordinary - deducted, padding + made - deducted
    return _Income(ordinary, gains, gain_rows, interest + periods.interest, benefits, penalty, padding)


def _after_appeals(sides: Sides, outlook: Outlook, irmaa: Expr, on_own_income: Expr, exact: int) -> Expr:
    """The lesser of the two in an exact period with an appeal, and nothing in any other period with one."""
    appealed = outlook.tax.appealed[outlook.starts]
    if not appealed.any():
        return irmaa
    is_exact = np.arange(len(appealed)) < exact
    sides.note(irmaa - on_own_income, appealed)
    lesser: Expr = sides.kinks.least(irmaa, on_own_income, (np.full(1, FAR),) * 2, appealed & is_exact)
    return lesser * (is_exact | ~appealed)


def _spending(builder: Builder, outlook: Outlook, goal: Goal, target: Expr) -> tuple[Expr, Expr]:
    level, profile = builder.variable(1), outlook.periods.spending
    if not goal.maximise_spending:
        builder.require(target - level)
    if not goal.slack:
        return level, level * profile
    spending = builder.variable(len(profile))
    builder.require(spending - level * ((1 - goal.slack) * profile))
    builder.require(level * ((1 + goal.slack) * profile) - spending)
    builder.equate(((spending - level * profile) * outlook.lengths).sum())
    return level, spending


def _break_ties(builder: Builder, moves: Moves, weight: Floats) -> None:
    """Of two equal plans, prefer fewer moves, later ones, and accounts in the order given."""
    cost = -SCALE * TIE_BREAK * weight
    builder.reward(moves.surplus * cost)
    for kind, price in ((moves.drawn, 1.0), (moves.conversions, 1.3), (moves.contributions, 1.7)):
        for position, amount in enumerate(kind):
            builder.reward(amount * (cost * price * (1 + 0.011 * position)))


def _switches(kinks: Linear, sides: Sides) -> Switches:
    of_tax = np.array(kinks.switches, dtype=np.int64).reshape(len(kinks.switches), kinks.length)
    others = np.concatenate([np.empty(0, dtype=np.int64), *sides.kinks.switches])
    columns = np.sort(np.concatenate([of_tax[of_tax >= 0], others[others >= 0]]))
    count = sides.kinks.length
    joined = total(part.placed(count * index, len(others)) for index, part in enumerate(sides.expressions))
    guess = np.zeros(len(columns), dtype=bool)
    positions = np.searchsorted(columns, others[others >= 0])
    guess[positions] = np.concatenate([np.empty(0, dtype=bool), *sides.guesses])[others >= 0]
    overshoots = np.concatenate([[-1], *(columns_of(part) for part in (*kinks.overshoots, *sides.kinks.overshoots))])
    return Switches(
        columns=columns,
        of_tax=np.where(of_tax >= 0, np.searchsorted(columns, of_tax), -1),
        of_accounts=positions,
        sides=joined[np.flatnonzero(others >= 0)],
        guess=guess,
        overshoots=np.sort(overshoots[overshoots >= 0]),
    )
