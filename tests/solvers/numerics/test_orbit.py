"""Powers of a map from a few of its applications, against the powers themselves."""

import numpy as np
import pytest

from floqheat_solvers.numerics.orbit import orbit

SIZE = 120


def follow(step, powers, room, start=None):
    """The result, the right one, and how often the map was applied. One reading is half a step."""
    start = np.random.default_rng(2).normal(size=SIZE) if start is None else start
    readings, calls = np.arange(len(powers)) % 2, []

    def advance(vector):
        calls.append(1)
        return np.array([step @ vector, step @ (step @ vector)])

    found = orbit(advance, start, np.array(powers), readings, 1e-10, room)
    right = [
        np.linalg.matrix_power(step, 2 * n + 1 + r) @ start for n, r in zip(powers, readings, strict=True)
    ]
    return found, right, len(calls)


def rotation():
    return np.linalg.qr(np.random.default_rng(1).normal(size=(SIZE, SIZE)))[0]


def damped():
    return rotation() @ np.diag(np.exp(-0.05 * np.arange(SIZE))) @ rotation().T


@pytest.mark.parametrize("room", [1, 7, 40, 1000])
@pytest.mark.parametrize("step", [rotation, damped])
def test_any_room_gives_the_powers_for_no_more_work_than_stepping(step, room):
    found, right, calls = follow(step(), [300, 0, 1, 17, 17, 299, 150], room)
    np.testing.assert_allclose(found, right, atol=1e-9, rtol=0)
    assert calls <= 301


def test_a_damped_map_is_applied_far_fewer_times_than_its_size():
    found, right, calls = follow(damped(), [5000], 1000)
    np.testing.assert_allclose(found, right, atol=1e-9, rtol=0)
    assert calls < SIZE / 2


def test_a_fixed_point_takes_one_application():
    found, right, calls = follow(np.eye(SIZE), [3, 900], 1000, np.eye(SIZE)[4])
    assert (found == right).all()
    assert calls == 1


def test_a_map_that_overflows_ends_with_no_value():
    with np.errstate(all="ignore"):
        found = follow(1e30 * rotation(), [0, 50], 4)[0]
    assert not np.isfinite(found[1]).any()
