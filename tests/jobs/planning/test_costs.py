import time

import numpy as np
import pytest

from floqheat_jobs.errors import LimitError
from floqheat_jobs.planning import costs
from floqheat_jobs.planning.admission import admit
from floqheat_jobs.planning.limits import Limits
from floqheat_jobs.planning.plan import Plan
from floqheat_solvers.methods import METHODS
from tests.stack.specs import FORTY_LEVELS, grid, over_bias, qubit

METHOD = METHODS["floquet_redfield"]


def test_a_small_sample_of_a_large_model_gives_its_work():
    plan = Plan(qubit(grid(20), system=FORTY_LEVELS, sweep=over_bias(grid(20))))
    assert plan.work.seconds == pytest.approx(
        costs.estimate_work(plan.curves, plan.frequencies, np.inf).seconds, rel=0.2
    )


def test_estimating_stops_in_time_however_slow_it_is(monkeypatch):
    estimated = []

    def slow(model, options):
        estimated.append(model.size)
        return np.ones(model.size)

    monkeypatch.setattr(METHOD, "cost", slow)
    monkeypatch.setattr(time, "thread_time", lambda: 0.05 * sum(estimated))
    assert Plan(qubit(grid(1000))).work.seconds == 1000
    assert 2 < sum(estimated) <= 20


@pytest.mark.parametrize("seconds", [np.inf, 1e9])
def test_a_refusal_gives_the_methods_own_remedy(monkeypatch, seconds):
    monkeypatch.setattr(METHOD, "cost", lambda model, _: np.full(model.size, seconds))
    monkeypatch.setattr(METHOD, "reach_advice", "use a warmer bath")
    with pytest.raises(LimitError, match=r"use a warmer bath\.$"):
        admit(qubit(), Limits())


def test_a_job_is_not_refused_because_the_sample_missed_what_is_within_reach(monkeypatch):
    monkeypatch.setattr(METHOD, "cost", lambda model, _: np.where(model.drive.frequency < 2, np.inf, 1))
    assert "cannot resolve" in admit(qubit(grid(100_000)), Limits()).warnings[0]
