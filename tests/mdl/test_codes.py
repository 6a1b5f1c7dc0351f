import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from mdl_jax.mdl import codes
from mdl_jax.mdl.cost import Calibrated, Known, description_length
from tests import reference

pytestmark = pytest.mark.usefixtures("float64")
C0 = math.log2(2.865064)
SMALL_REAL = C0 + 1 + math.log2(10)


@pytest.mark.parametrize(
    ("n", "bits"),
    [(0, 0), (1, 0), (2, 1), (3, 1.58496 + 0.66445), (4, 2 + 1), (16, 4 + 2 + 1), (65536, 23)],
)
def test_integers_by_hand(n, bits):
    assert codes.positive_integer_bits(n) == pytest.approx(C0 + bits, abs=1e-4)
    assert codes.integer_bits(-n) == pytest.approx(C0 + bits + 1, abs=1e-4)


def test_reals_and_vectors_by_hand():
    assert codes.real_bits(0.3) == codes.real_bits(-1.99) == pytest.approx(SMALL_REAL)
    assert codes.vector_bits(np.array([-16.9, 4.0, 0.0])) == pytest.approx(3 * SMALL_REAL + 7 + 3)
    masked = codes.vector_bits(np.array([4.0, 1e9]), np.array([True, False]))
    assert masked == pytest.approx(SMALL_REAL + 3)


def test_the_integer_code_meets_the_kraft_inequality():
    mass = 2.0 ** -np.asarray(codes.positive_integer_bits(np.arange(1, 65537)))
    assert mass.sum() < 1
    # Beyond 65,536 each further tower of twos holds (ln 2)^k, which leaves nothing unused.
    tail = math.log(2) ** 5 / (1 - math.log(2)) / 2.865064
    assert mass.sum() + tail == pytest.approx(1, abs=1e-4)


@given(arrays(float, 20, elements=st.floats(-1e12, 1e12)))
def test_the_code_matches_its_definition(values):
    np.testing.assert_allclose(codes.real_bits(values), reference.real_bits(values), atol=1e-9)


def test_the_surrogate_is_close_and_rises_with_the_magnitude():
    x = np.r_[np.linspace(0, 40, 40_001), np.geomspace(40.1, 1e12, 5000)]
    smooth = np.asarray(codes.smooth_real_bits(x))
    gap = np.abs(smooth - codes.real_bits(x))
    assert gap.max() < 0.85
    assert gap[x > 100].max() < 0.16
    assert (np.diff(smooth) > 0).all()


def test_the_four_terms_by_hand():
    known = Known(np.array([10.0, 20.0]), np.array([0.5, 4.2]), np.array([12.0, 4.0]), True)
    calibrated = Calibrated(np.array([2.6, 4.0]), 0.25, np.array([40.0, 84.0]))
    cost = description_length(np.array([40.0, 80.0]), known, calibrated)
    # Sent: (0.5, 4.2), then (2.1, -0.2), then (10 - 12, 20 - 4), then (40 - 40, 80 - 84).
    np.testing.assert_allclose(cost, 2 * SMALL_REAL + np.array([3, 1, 1 + 7, 3]))
    assert cost.bits == pytest.approx(8 * SMALL_REAL + 15)
