"""From federal income to a state's tax, before refundable credits."""

import numpy as np

from services.engine.arrays import Floats
from services.engine.law.state.curves import Curve
from services.engine.law.state.income import StateIncome
from services.engine.law.state.rules import Brackets, Split, StateRules
from services.engine.law.state.worksheet import Worksheet


def state_tax(rules: StateRules, income: StateIncome) -> Floats:
    """The tax of a full-year resident, in nominal dollars."""
    law = rules.law
    tax: Floats = np.zeros(income.joint.shape)
    if not law.brackets:
        return tax
    sheet = Worksheet(rules, income)
    added, subtracted = sheet.claim(law.additions), sheet.claim(law.subtractions)
    sheet.define("state_agi", ["start", *added, *(f"-{name}" for name in subtracted)])
    sheet.define("deductions", sheet.claim(law.deductions))
    taxable = np.maximum(sheet.total(["state_agi", "-deductions"]), 0)
    sheet.enter("taxable_income", taxable)

    lesser = _lesser_part(sheet, law.split, taxable) if law.split and income.joint.any() else None
    for brackets in law.brackets:
        if (in_force := sheet.in_force(brackets.years)) is not False:
            due = _bracket_tax(sheet, brackets, taxable, lesser)
            tax = due if in_force is True else np.where(in_force, due, tax)

    # Each surtax and credit sees the tax as those before it left it.
    for provisions, sign in ((law.surtaxes, ""), (law.credits, "-")):
        for provision in provisions:
            sheet.enter("tax", tax)
            if sheet.claim([provision]):
                tax = sheet.total(["tax", sign + provision.name])
    return np.maximum(tax, 0)


def _bracket_tax(sheet: Worksheet, brackets: Brackets, taxable: Floats, lesser: Floats | None) -> Floats:
    index = sheet.rules.index

    def on(curve: Curve, income: Floats) -> Floats:
        if brackets.indexed:
            return curve.at(income / index, sheet.income.joint) * index
        return curve.at(income, sheet.income.joint)

    if brackets.gains:
        ordinary = taxable - sheet.total(["net_gain"])
        return on(brackets.ordinary, ordinary) + on(brackets.gains, taxable) - on(brackets.gains, ordinary)
    tax = on(brackets.ordinary, taxable)
    if lesser is None:
        return tax
    single = Curve(brackets.ordinary.single, None)
    return np.minimum(tax, on(single, lesser) + on(single, taxable - lesser))


def _lesser_part(sheet: Worksheet, split: Split, taxable: Floats) -> Floats:
    """The part of the taxable income that the spouse with less income can be taxed on."""
    own = np.maximum(sheet.by_person(split.income), 0)
    lesser: Floats = np.minimum(own[0], own[1])
    if split.deductions == "halves":
        lesser = np.maximum(lesser - sheet.total(["deductions"]) / 2, 0)
    elif split.deductions == "pro_rata":
        lesser = taxable * lesser / np.maximum(own[0] + own[1], 1)
    return np.minimum(lesser, taxable / 2)
