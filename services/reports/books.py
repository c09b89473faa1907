"""The charts and tables of one lifetime's books, planned or simulated."""

from collections.abc import Callable, Sequence

from services.reports.charts import BLUE, GOLD, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY, Ages, Chart, Series, Yearly
from services.reports.document import Table, tabulated
from services.reports.words import dollars_or_dash
from shared_models.books import BookYear

Amount = Callable[[BookYear], float]

_POTS = {
    "Taxable": (GOLD, ("taxable",)),
    "Tax-deferred": (BLUE, ("ira", "401k", "inherited_ira")),
    "Roth": (GREEN, ("roth_ira", "roth_401k")),
    "HSA": (PURPLE, ("hsa",)),
}


def ages_in(years: Sequence[BookYear]) -> Ages:
    """Of those living."""
    returns = (year.tax_return for year in years)
    return {one.year: f"{one.age}" if one.spouse_age is None else f"{one.age}/{one.spouse_age}" for one in returns}


def converted(year: BookYear) -> float:
    return sum(max(account.conversion, 0) for account in year.accounts)


def total(field: str, pot: str | None = None) -> Amount:
    """That field, summed over the accounts of one kind or over all."""
    return lambda year: sum(getattr(one, field) for one in year.accounts if pot is None or one.type in _POTS[pot][1])


def _saved(year: BookYear) -> float:
    return total("deposit")(year) - total("employer_match")(year)


def _taxes(year: BookYear) -> float:
    return year.tax + year.penalty


def _premiums(year: BookYear) -> float:
    return year.medicare + year.health_premium


def _settled(year: BookYear) -> float:
    return year.liability_paid - year.liability_carried


def charts_of(years: Sequence[BookYear]) -> list[Chart]:
    ages = ages_in(years)

    def series(label: str, color: str, amount: Amount) -> Series:
        return Series(label, color, [amount(year) for year in years])

    def by_pot(field: str) -> list[Series]:
        return [series(pot, color, total(field, pot)) for pot, (color, _) in _POTS.items()]

    incomes = [
        series("Social Security", SKY, lambda year: year.social_security),
        series("Other income", GREY, lambda year: year.income),
    ]
    uses = [
        series("Spending", SKY, lambda year: year.spending),
        series("Other expenses", GREY, lambda year: year.expenses),
        series("Health premiums", PURPLE, _premiums),
        series("Tax", RED, _taxes),
        series("Saved", GOLD, _saved),
    ]
    moves = [series("Required distribution", BLUE, total("rmd")), series("Roth conversion", ORANGE, converted)]
    charts = [
        Chart(
            "Where spending comes from",
            "Income and withdrawals. What stands above the line pays tax and other bills, or is saved.",
            Yearly(ages, [*incomes, *by_pot("withdrawal")], [series("Spending", INK, lambda year: year.spending)]),
        ),
        Chart("Balances", "What the accounts hold at the start of each year.", Yearly(ages, by_pot("opening"))),
        Chart("Where the money goes", "Each year's outgoings, with the tax on conversions.", Yearly(ages, uses)),
        Chart(
            "Conversions and required distributions",
            "Money moved to a Roth account is taxed once, and lowers later required distributions.",
            Yearly(ages, moves),
        ),
    ]
    return [chart for chart in charts if any(key.shape == "area" for key in chart.legend)]


def tables_of(years: Sequence[BookYear]) -> list[Table]:
    ages = ages_in(years)

    def table(title: str, note: str, amounts: dict[str, Amount]) -> Table:
        def cell(amount: Amount) -> Callable[[BookYear], str]:
            return lambda year: dollars_or_dash(amount(year))

        columns = {heading: cell(amount) for heading, amount in amounts.items()}
        when: dict[str, Callable[[BookYear], str]] = {"Year": lambda y: str(y.year), "Age": lambda y: ages[y.year]}
        return tabulated(title, years, when | columns, note, text_columns=2)

    cash: dict[str, Amount] = {
        "Social Security": lambda year: year.social_security,
        "Other income": lambda year: year.income,
        **{f"From {pot if pot in ('Roth', 'HSA') else pot.lower()}": total("withdrawal", pot) for pot in _POTS},
        "Spending": lambda year: year.spending,
        "Other expenses": lambda year: year.expenses,
        "Tax": _taxes,
        "Health premiums": _premiums,
        "Owed, paid off": _settled,
        "Saved": _saved,
    }
    accounts: dict[str, Amount] = {
        "Required distribution": total("rmd"),
        "Roth conversion": converted,
        "Adjusted gross income": lambda year: year.tax_return.agi,
        "Medicare surcharge": lambda year: year.irmaa,
        **{f"{pot} balance": total("opening", pot) for pot in _POTS},
        "Total balance": total("opening"),
    }
    return [
        table("Cash, year by year", "Income and withdrawals add up to the columns from spending onward.", cash),
        table("Accounts, year by year", "Balances are at the start of the year.", accounts),
    ]
