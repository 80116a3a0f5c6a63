import math

import numpy as np
import pytest
from scipy import stats

from spatialalign_cli.errors import InputError
from spatialalign_cli.health.ages import parse_band
from spatialalign_cli.health.standardising import US_2000, collapse, standardise

SEER_CASES = [29, 87, 67, 71, 87, 177, 290, 657, 1072, 1691, 2428, 2931, 2881, 2817, 2817, 2744, 2634, 1884, 1705]
SEER_PEOPLE = [
    139879, 553189, 736212, 770999, 651390, 639159, 676354, 736557, 724826, 700200,
    617437, 516541, 361170, 259440, 206204, 172087, 142958, 99654, 92692,
]  # fmt: skip
FLEISS = (
    [0, 8, 63, 112, 262, 295],
    [327, 30666, 123419, 149919, 104088, 34392],
    [319933, 931318, 786511, 488235, 237863, 61313],
)


def per_100k(cases, people, standard, interval="fay-feuer"):
    column = [np.array(values, float)[:, None] for values in (cases, people)]
    return [value[0] * 1e5 for value in standardise(*column, np.array(standard, float), interval, 0.95)[:3]]


def test_seer_tutorial():
    assert sum(US_2000.populations.values()) == 274_633_642
    assert round(per_100k(SEER_CASES, SEER_PEOPLE, list(US_2000.populations.values()))[0], 1) == 400.3


def test_fleiss_down_syndrome():
    assert per_100k(*FLEISS) == pytest.approx([75.52901, 67.70212, 188.30017], abs=5e-6)


def test_tiwari_uses_the_mean_weight():
    cases, people, standard = map(np.array, FLEISS)
    weight = standard / standard.sum() / people
    mean, variance = weight @ cases + weight.mean(), weight**2 @ cases + (weight**2).mean()
    expected = stats.gamma.ppf(0.975, mean**2 / variance, scale=variance / mean) * 1e5
    assert per_100k(*FLEISS, "tiwari") == pytest.approx([75.52901, 67.70212, expected])


def test_no_cases_gives_the_poisson_limit():
    assert per_100k([0], [1e5], [1]) == pytest.approx([0, 0, -math.log(0.025)])


def test_empty_strata_follow_seer():
    assert per_100k([0, 5], [0, 1000], [1, 1])[0] == pytest.approx(250)
    assert per_100k([2, 5], [0, 1000], [1, 1])[0] == pytest.approx(50_250)
    assert np.isnan(per_100k([0, 0], [0, 0], [1, 1])).all()


@pytest.mark.parametrize(
    ("name", "band"),
    [
        ("Under.40", "0-39"), ("u40", "0-39"), ("<1", "0"), ("age_under5", "0-4"), ("40.59", "40-59"),
        ("a40_59", "40-59"), ("01-04 years", "1-4"), ("5 to 9", "5-9"), ("70p", "70+"), ("65_up", "65+"),
        ("85 years and over", "85+"), ("1974_78", "None"), ("9-5", "None"), ("male", "None"),
    ],
)  # fmt: skip
def test_age_bands(name, band):
    assert str(parse_band(name)) == band


def test_standard_collapses_only_to_bands_that_nest():
    assert collapse(US_2000, ["0-4", "80+"]).tolist() == [3794901 + 15191619, 4900234 + 4259173]
    for misfit in ("0-17", "90+", "85-89", "men"):
        with pytest.raises(InputError, match="do not nest"):
            collapse(US_2000, [misfit, "20-24"])
