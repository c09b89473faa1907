"""One path's books as the wire contract shows them."""

import numpy as np

from services.engine.arrays import Floats
from services.engine.ledger.step import Books
from shared_models.books import AccountYear, BookYear
from shared_models.taxes import TaxReturn


def cents(dollars: float | np.floating) -> float:
    return round(float(dollars), 2) + 0.0  # never -0.0


def book_year(books: Books, path: int = 0) -> BookYear:
    """In dollars of the start year. `path` is a position in this year's batch."""
    year, decision, charges = books.year, books.decision, books.charges
    state, accounts, people = year.state, year.timeline.accounts, year.timeline.household.people
    price = float(state.price[path])

    def real(amounts: Floats) -> Floats:
        picked: Floats = amounts[..., min(path, amounts.shape[-1] - 1)] / price
        return picked

    def dollars(amounts: Floats) -> float:
        return cents(float(real(amounts)))

    conversion = decision.conversions - accounts.converts_to @ decision.conversions
    deposit = decision.deposits + year.scheduled + books.match
    columns = {
        "opening": state.balances,
        "rmd": year.rmd,
        "withdrawal": decision.withdrawals,
        "charitable_distribution": decision.gifts,
        "annuity_purchase": decision.rollovers,
        "conversion": conversion,
        "deposit": deposit,
        "employer_match": books.match,
        "growth": books.closing.balances - (state.balances - decision.withdrawals - conversion + deposit),
        "closing": books.closing.balances,
    }
    table, basis = {name: real(amounts) for name, amounts in columns.items()}, real(books.closing.basis)
    living = [person for person, alive in zip(people, state.alive[:, path], strict=True) if alive]
    calendar_year, joint = int(year.terms.year[0]), len(living) == 2
    ages = [calendar_year - person.birth_date.year for person in living]
    assessed = {name: value for name, value in vars(charges.assessed).items() if name in TaxReturn.model_fields}
    return BookYear(
        year=calendar_year,
        price_index=price,
        filing_status="joint" if joint else "single",
        spending=dollars(decision.spending),
        income=dollars(year.income),
        social_security=dollars(year.benefits.sum(0)),
        expenses=dollars(year.expenses),
        tax=dollars(charges.tax),
        payroll_tax=dollars(year.payroll_tax),
        state_tax=dollars(charges.state_tax),
        penalty=dollars(charges.filing.penalty),
        medicare=dollars(year.standard_premium + charges.irmaa),
        irmaa=dollars(charges.irmaa),
        health_premium=dollars(charges.health_premium),
        premium_credit=dollars(charges.premium_credit),
        liability_paid=dollars(state.liability),
        liability_carried=dollars(charges.gap),
        loss_carryforward=dollars(books.closing.loss_carryforward),
        tax_return=TaxReturn(
            year=calendar_year,
            filing_status="joint" if joint else "single",
            age=ages[0],
            spouse_age=ages[1] if joint else None,
            **{name: dollars(value) for name, value in {**vars(charges.filing.income), **assessed}.items()},
        ),
        accounts=tuple(
            AccountYear(
                id=account.id,
                type=account.type,
                owner=account.owner if joint else living[0].id,
                cost_basis=cents(basis[index]) if account.type == "taxable" else None,
                **{name: cents(column[index]) for name, column in table.items()},
            )
            for index, account in enumerate(accounts.listed)
        ),
    )
