"""The request examples of the OpenAPI document, by operation id. The replan follows the plan."""

from typing import Any

_HOUSEHOLD = {
    "start_year": 2026,
    "people": [
        {
            "id": "ann",
            "birth_date": "1961-03-14",
            "sex": "female",
            "plan_to_age": 92,
            "social_security": {"monthly_pia": 2400, "claim_age": 67},
        }
    ],
    "accounts": [
        {"id": "brokerage", "type": "taxable", "balance": 150_000, "cost_basis": 100_000},
        {"id": "ira", "type": "ira", "balance": 600_000},
        {"id": "roth", "type": "roth_ira", "balance": 50_000},
    ],
    "spending": {"annual_amount": 52_000},
}


def _example(summary: str, **value: object) -> dict[str, Any]:
    return {"summary": summary, "value": value}


EXAMPLES = {
    "create_plan": {
        "max_bequest": _example("Spend $52,000 a year and leave the most", household=_HOUSEHOLD),
        "max_spending": _example(
            "Spend the most that leaves $100,000",
            household=_HOUSEHOLD,
            objective={"type": "max_spending", "min_bequest": 100_000},
        ),
    },
    "create_replan": {
        "next_january": _example(
            "A year after the example plan",
            as_of="2027-01-01",
            accounts=[
                {"id": "brokerage", "balance": 95_000},
                {"id": "ira", "balance": 570_000},
                {"id": "roth", "balance": 110_000},
            ],
            actual_tax=5200,
            actual_magi=76_000,
        )
    },
    "create_simulation": {
        "two_strategies": _example(
            "Planning every year against the common rule",
            household=_HOUSEHOLD,
            strategies=[
                {"name": "mpc", "withdrawal": {"type": "mpc"}},
                {"name": "common", "withdrawal": {"type": "common_rule"}},
            ],
            baseline="common",
            paths=100,
            seed=1,
        )
    },
    "create_analysis": {
        "spending_frontier": _example(
            "Spending against bequest", household=_HOUSEHOLD, analysis={"type": "spending_frontier", "points": 3}
        )
    },
    "compute_taxes": {
        "retiree": _example(
            "One return, with a state",
            returns=[{"year": 2026, "age": 68, "ira_income": 40_000, "social_security": 30_000, "state": "CA"}],
        )
    },
}
