"""Expected values are worked by hand from 42 USC 402 and 403."""

from datetime import date

import numpy as np
import pytest
from pytest import approx

from services.engine.law import social_security as ss
from services.engine.law.social_security import Claimant

BORN_1964 = date(1964, 1, 2)  # 62 throughout January 2026, full retirement age in January 2031


def benefits(*people, earnings=(), years=20):
    earned = np.zeros((len(people), years))
    for person, amounts in enumerate(earnings):
        earned[person, : len(amounts)] = amounts
    return ss.yearly_benefits(people, 2026, years, earned, None)


@pytest.mark.parametrize(
    ("born", "own", "survivor"),
    [
        (date(1937, 6, 1), (65, 0), (65, 0)),
        (date(1940, 6, 1), (65, 6), (65, 2)),
        (date(1956, 6, 1), (66, 4), (66, 0)),
        (date(1960, 1, 1), (66, 10), (66, 6)),
        (date(1960, 1, 2), (67, 0), (66, 8)),
        (date(1962, 6, 1), (67, 0), (67, 0)),
    ],
)
def test_full_retirement_age(born, own, survivor):
    assert divmod(ss.full_retirement_age(born), 12) == own
    assert divmod(ss.survivor_full_retirement_age(born), 12) == survivor


def test_claiming_factors():
    own = ss.own_factor(BORN_1964, 12 * np.arange(62, 72))
    assert own == approx([0.70, 0.75, 0.80, 13 / 15, 14 / 15, 1, 1.08, 1.16, 1.24, 1.24])
    assert ss.spousal_factor(BORN_1964, 12 * np.array([62, 64, 67, 70])) == approx([0.65, 0.75, 1, 1])
    assert ss.survivor_factor(BORN_1964, 12 * np.array([60, 67, 70])) == approx([0.715, 1, 1])


def test_survivor_of_a_worker_who_dies_at_69_unclaimed():
    earned = 3000 * ss.own_factor(BORN_1964, 12 * 69)
    assert ss.survivor_benefit(3000, earned, 1.0) == approx(3480)

    worker = Claimant(date(1960, 12, 31), 3000, 70)  # exactly 69 at the end of 2029
    widow = Claimant(date(1958, 3, 5), monthly_benefit=1000)
    assert benefits(worker, widow).survivor[1, 3, 4:] == approx(12 * 3480)


def test_an_early_claim_caps_the_survivor_benefit_and_sets_no_minimum():
    assert ss.survivor_benefit(2000, 1400, np.array([1, 0.715])) == approx([1650, 1430])


@pytest.mark.parametrize(
    ("born", "age", "first_years"),
    [
        (date(1960, 1, 15), 67, [0, 11 * 1000, 12 * 1000]),
        (date(1960, 12, 15), 67, [0, 0, 12 * 1000]),
        (date(1960, 7, 1), 67, [0, 6 * 1000, 12 * 1000]),
        (date(1964, 1, 2), 62, [11 * 700, 12 * 700, 12 * 700]),
        (date(1964, 1, 15), 62, [10 * (700 + 25 / 6), 12 * (700 + 25 / 6), 12 * (700 + 25 / 6)]),
        (date(1950, 5, 5), 70, [12 * 1320] * 3),
    ],
)
def test_payments_start_a_month_after_entitlement(born, age, first_years):
    result = benefits(Claimant(born, 1000, age))
    assert result.together[0, :3] == approx(first_years)
    assert not result.survivor.any()


@pytest.mark.parametrize("order", [1, -1])
def test_the_top_up_waits_for_the_worker_and_is_reduced_by_the_age_then(order):
    people = [Claimant(date(1961, 1, 2), 3000, 67), Claimant(BORN_1964, 1000, 62)]
    spouse = benefits(*people[::order]).together[::order][1]
    assert spouse[1:4] == approx([12 * 700, 12 * 700 + 11 * 375, 12 * 1075])


def test_delayed_credits_come_out_of_the_top_up():
    result = benefits(Claimant(date(1955, 1, 2), 3000, 66), Claimant(BORN_1964, 1000, 70))
    assert result.together[1, -1] == approx(12 * 1500)


def test_someone_without_a_record_waits_for_full_retirement_age():
    result = benefits(Claimant(date(1955, 1, 2), 3000, 66 + 2 / 12), Claimant(BORN_1964))
    assert result.together[1, 4:7] == approx([0, 11 * 1500, 12 * 1500])
    assert result.survivor[1, 0, 4:7] == approx([0, 11 * 3000, 12 * 3000])


def test_benefits_in_payment_are_taken_as_given():
    high, low = Claimant(date(1950, 1, 2), 3000, None, 3960), Claimant(date(1963, 8, 9), monthly_benefit=900)
    result = benefits(high, low)
    assert result.together == approx(np.repeat([[12 * 3960], [12 * 900]], 20, axis=1))
    assert result.survivor[0, 5, 6:] == approx(12 * 3960)
    assert result.survivor[1, 10, 11:] == approx(12 * 3960)


def test_a_young_survivor_starts_at_60_and_switches_to_a_larger_own_benefit():
    result = benefits(Claimant(date(1965, 3, 3), 2000, 67), Claimant(date(1970, 1, 2), 1500, 70))
    assert result.survivor[1, 0, [3, 4, 5, 15]] == approx([0, 11 * 1430, 12 * 1430, 12 * 1860])


def test_the_earnings_test_and_its_recomputation():
    # 10,000 over the limit costs 5,000: three whole months of 1,400 and part of a fourth, in each of three years.
    paid = benefits(Claimant(BORN_1964, 2000, 62), earnings=[[34_480] * 3]).together[0]
    assert paid[:4] == approx([11 * 1400 - 5000, 12 * 1400 - 5000, 12 * 1400 - 5000, 12 * 1400])
    assert paid[5:7] == approx([1400 + 11 * 1500, 12 * 1500])


def test_benefits_withheld_throughout_restore_the_full_benefit():
    paid = benefits(Claimant(BORN_1964, 2000, 62), earnings=[[200_000] * 10]).together[0]
    assert paid[:7] == approx([0, 0, 0, 0, 0, 11 * 2000, 12 * 2000])


def test_only_earnings_before_the_month_of_full_retirement_age_count():
    excess = ss.excess_earnings(date(1960, 7, 9), np.arange(2026, 2029), np.full(3, 136_320.0), 2026)
    assert excess == approx([55_920, 1000, 0])


def test_a_workers_earnings_also_stop_the_spousal_benefit():
    people = Claimant(BORN_1964, 2000, 62), Claimant(date(1955, 5, 5))
    paid = benefits(*people, earnings=[[0, 24_480 + 2 * 4800]]).together
    assert paid[:, 1] == approx([10 * 1400, 10 * 1000])


def test_a_working_survivor_is_tested_and_recomputed():
    people = Claimant(date(1955, 1, 2), 2000, 66 + 2 / 12), Claimant(date(1970, 1, 2), 100, 70)
    paid = benefits(*people, earnings=[[], [200_000] * 11]).survivor[1, 0]
    assert paid[[4, 10, 12]] == approx([0, 0, 12 * 2000])
