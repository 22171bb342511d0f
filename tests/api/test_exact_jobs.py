"""The method exact and the coupling check through the service and its cache."""

import numpy as np

import floqheat
from tests.jobs.specs import bath, drude, qubit


def test_the_service_gives_what_solve_gives_and_the_check_costs_the_cache_nothing(server):
    grid = {"start": 0.7, "stop": 1.4, "num": 12}
    spec = qubit(
        grid, baths=[bath(temperature=0.51, spectrum=drude(0.03, 3.0))], methods=["exact", "floquet_redfield"]
    )
    local = floqheat.solve(spec)
    with floqheat.Client(server.url, token="") as client:
        served = client.run(spec, progress=False)
        unchecked = client.submit(spec | {"options": {"coupling_check": "off"}}).wait()
        assert unchecked.progress.cached == 24
        assert "coupling_error" not in unchecked.result().methods["floquet_redfield"]

    assert served.warnings == local.warnings != []
    for method, name in (("exact", "heat_current"), ("floquet_redfield", "coupling_error")):
        found, expected = (result.methods[method][name]["bath"] for result in (served, local))
        np.testing.assert_allclose(found, expected, rtol=1e-6)
