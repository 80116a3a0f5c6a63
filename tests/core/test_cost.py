import numpy as np
import pytest

from spatialalign_cli.core.cost import pair

from .. import brute


@pytest.mark.parametrize("seed", range(30))
def test_cost_equals_a_dense_assignment(seed):
    random = np.random.default_rng(seed)
    source, target = (random.integers(0, random.integers(1, 40), 150) for _ in range(2))
    weight = random.random(150) * 9 if seed % 2 else random.integers(0, 4, 150).astype(float)
    pairing = pair(source, target, weight)
    assert pairing.cost == pytest.approx(brute.cost(source, target, weight))
    partners = pairing.partner[pairing.partner >= 0]
    assert len(set(partners)) == len(partners)


def test_merging_and_splitting_are_not_free():
    whole, halves, weight = np.array([0, 0, 0]), np.array([0, 0, 1]), np.array([1.0, 2.0, 4.0])
    assert pair(whole, halves, weight).cost == pair(halves, whole, weight).cost == 3


def test_empty_supports_are_paired_too():
    labels = np.array([0, 0, 1, 2])
    assert not pair(labels, labels, np.array([5.0, 0, 0, 0])).moved.any()
