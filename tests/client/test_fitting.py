"""Scattered points and fits through the service."""

import numpy as np
import pytest

import floqheat
from tests.jobs import specs
from tests.jobs.fitting.simulated import FREE, SPEC, curve, fit


def test_scattered_points_are_served_and_share_the_cache_with_a_curve(server):
    frequencies = [0.71, 1.13, 1.31, 0.71]
    sweep = {
        "parameter": "system.bias",
        "values": [0.217, 0.4, 0.217, 0.217],
        "linked": {"drive.frequency": frequencies},
    }
    scattered = specs.qubit(1.0, sweep=[sweep], methods=["secular"])
    with floqheat.Client(server.url) as client:
        job = client.submit(scattered)
        streamed = {
            index: frequency
            for kind, event in job.stream()
            if kind == "points"
            for index, frequency in zip(event["index"], event["coordinates"]["drive.frequency"], strict=True)
        }
        np.testing.assert_allclose(
            job.result().heat_current, floqheat.solve(scattered).heat_current, rtol=1e-9
        )
    assert streamed == dict(enumerate(frequencies))
    assert (
        server.api.run(specs.qubit((0.71, 1.13, 1.31), bias=0.217, methods=["secular"]))["progress"]["cached"]
        == 2
    )


def test_a_served_fit_is_the_local_one_and_leaves_no_jobs(server):
    spec = SPEC.changed({"name": "a served fit"})
    with floqheat.Client(server.url) as client:
        served = client.fit(spec, curve(), FREE, background=True, search=0)
        assert spec.name not in [job.name for job in client.jobs()]
    local = fit(background=True)
    assert (served.values, served.errors) == (pytest.approx(local.values), pytest.approx(local.errors))


def test_an_interrupted_fit_leaves_no_job_and_points_to_none(server, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    spec = SPEC.changed({"name": "an interrupted fit"})
    monkeypatch.setattr(floqheat.Job, "_whole_result", interrupt)
    with floqheat.Client(server.url) as client:
        with pytest.raises(KeyboardInterrupt) as raised:
            client.fit(spec, curve(), FREE, background=True, search=0)
        assert spec.name not in [job.name for job in client.jobs()]
    assert "still on the server" not in str(getattr(raised.value, "__notes__", ""))
