"""Results as plain text for a terminal."""

from collections.abc import Iterable, Iterator, Sequence

from shared_models.base import Model, Remark
from shared_models.books import BookYear
from shared_models.plans import PlanResult
from shared_models.simulations import SimulationResult, StrategyResult
from shared_models.what_if import LifetimeResult

_FOOTER = "Amounts are in dollars of the start year. This is a model, not tax advice."


def summarize(result: Model) -> str:
    match result:
        case PlanResult():
            lines = _plan(result)
        case SimulationResult():
            lines = _simulation(result)
        case LifetimeResult():
            lines = _lifetime(result)
        case _:
            lines = _outline(result.model_dump(mode="json", exclude={"warnings"}))
    warnings: Sequence[Remark] = getattr(result, "warnings", ())
    notes = [f"Note on {warning.pointer or 'the request'}: {warning.detail}" for warning in warnings]
    # Names are the caller's text, which must not steer the terminal.
    return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in (*lines, "", *notes, _FOOTER))


def _plan(plan: PlanResult) -> Iterator[str]:
    yield f"Spending      {_dollars(plan.spending)} in the first year"
    if plan.shortfall:
        yield f"Shortfall     {_dollars(plan.shortfall)} a year of what was asked cannot be afforded"
    yield f"Bequest       {_dollars(plan.bequest)} after the heirs' tax"
    yield f"Lifetime tax  {_dollars(plan.lifetime_tax)}"
    yield f"Optimality    {plan.optimality.measure} within {plan.optimality.gap:.2%} of the bound"
    yield from ("", f"In {plan.actions.year}:", *(f"  - {step}" for step in plan.actions.steps), "")
    yield from _books(plan.years)


def _lifetime(lifetime: LifetimeResult) -> Iterator[str]:
    yield f"Path {lifetime.path} under {lifetime.strategy}"
    yield f"Bequest    {_dollars(lifetime.bequest)}"
    yield from (f"Shortfall  {_dollars(lifetime.shortfall)}", "")
    yield from _books(lifetime.years)


def _books(years: Iterable[BookYear]) -> Iterator[str]:
    def row(year: BookYear) -> list[str]:
        withdrawn = sum(account.withdrawal for account in year.accounts)
        converted = sum(max(account.conversion, 0) for account in year.accounts)
        closing = sum(account.closing for account in year.accounts)
        return [
            str(year.year),
            *map(_dollars, (year.spending, year.social_security, withdrawn, converted, year.tax, closing)),
        ]

    return _table(["Year", "Spending", "Social Security", "Withdrawn", "Converted", "Tax", "Balance"], map(row, years))


def _simulation(simulation: SimulationResult) -> Iterator[str]:
    def row(strategy: StrategyResult) -> list[str]:
        success = f"{strategy.success_probability:.1%} ± {strategy.success_standard_error:.1%}"
        bequest = strategy.bequest
        return [
            strategy.name,
            success,
            *map(_dollars, (bequest.p5, bequest.p50, bequest.p95, strategy.lifetime_tax.mean)),
        ]

    yield from (f"{simulation.paths:,} lifetimes", "")
    yield from _table(["Strategy", "Success", "Bequest p5", "p50", "p95", "Mean tax"], map(row, simulation.strategies))
    for strategy in simulation.strategies:
        if versus := strategy.versus_baseline:
            ratio = f"; the median ratio is {versus.bequest_ratio.p50:.3f}" if versus.bequest_ratio else ""
            yield from ("", f"{strategy.name} leaves more than the baseline on {versus.win_share:.1%} of paths{ratio}.")


def _outline(fields: dict[str, object], indent: str = "") -> Iterator[str]:
    """Any result: a line for each figure, and a table for each list."""
    for name, value in fields.items():
        if isinstance(value, dict):
            yield f"{indent}{_label(name)}"
            yield from _outline(value, indent + "  ")
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            yield from ("", f"{indent}{_label(name)}")
            if any(isinstance(cell, dict | list) for item in value for cell in item.values()):
                yield from (line for item in value for line in _outline(item, indent + "  "))
            else:
                rows = ([_figure(cell) for cell in item.values()] for item in value)
                yield from (f"{indent}  {line}" for line in _table([_label(key) for key in value[0]], rows))
        else:
            yield f"{indent}{_label(name)}: {_figure(value)}"


def _table(headings: list[str], rows: Iterable[list[str]]) -> Iterator[str]:
    lines = [headings, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for first, *rest in lines:
        yield "  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])])


def _label(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _figure(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.4g}"
    return "-" if value is None else str(value)


def _dollars(amount: float) -> str:
    return f"-${-amount:,.0f}" if round(amount) < 0 else f"${abs(amount):,.0f}"
