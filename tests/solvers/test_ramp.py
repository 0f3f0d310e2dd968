import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridfolk.solvers.ramp import ramp


def follow(remaining, steps, limit, previous=0.0):
    amounts = []
    for left in range(steps, 0, -1):
        previous = ramp(remaining, left, limit, previous)
        remaining -= previous
        amounts.append(previous)
    return amounts


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("total", "expected"),
    [
        # Worked by hand from Couraud et al., Fig. 5: a rise of 0.2 that meets the limit at step 5.
        (8.0, [0.2, 0.4, 0.6, 0.8, 1, 1, 1, 1, 1, 1]),
        # And one that never meets it: 0.05 * (1 + ... + 10) = 2.75.
        (2.75, 0.05 * np.arange(1, 11)),
        (12.0, [1] * 10),
    ],
)
def test_ramp_has_the_papers_shape(total, expected, sign):
    assert follow(sign * total, 10, 1.0) == pytest.approx(sign * np.array(expected), abs=1e-9)


@given(st.floats(-1, 1), st.integers(1, 60), st.floats(0.01, 9), st.floats(-12, 12))
def test_ramp_delivers_whatever_is_within_reach_and_never_turns_back(share, steps, limit, before):
    total = share * steps * limit
    amounts = np.array(follow(total, steps, limit, before))

    assert amounts.sum() == pytest.approx(total, abs=1e-9)
    assert np.abs(amounts).max() <= limit
    assert (amounts * np.sign(total) >= -1e-9).all()


@given(st.floats(0.01, 9), st.integers(1, 60))
def test_target_one_bit_below_the_limit_is_met_at_the_limit(limit, steps):
    assert ramp(np.nextafter(steps * limit, 0), steps, limit, limit) == pytest.approx(limit)
