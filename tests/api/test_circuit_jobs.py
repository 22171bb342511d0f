"""A circuit through the service and its cache."""

import numpy as np

import floqheat
from tests.jobs.devices import driven_transmon, loss, noise
from tests.jobs.specs import changed, swept


def test_a_circuit_is_served_as_solved_and_shares_its_points(server):
    plain = driven_transmon(baths=[loss(), noise(t_phi=500.0)], observables=["q.number"])
    mapped = changed(plain | {"variables": {"x": 0}}, "system.elements.0.flux", "0.5*x + 0.05")
    mapped = swept(mapped, ("variables.x", [0.2, 0.4]))
    with floqheat.Client(server.url) as client:
        served = client.submit(mapped).result().methods["floquet_redfield"]
    assert server.api.run(plain)["progress"]["cached"] == 2
    expected = floqheat.solve(mapped).methods["floquet_redfield"]
    for group, name in [("heat_current", "bath"), ("heat_current", "noise"), ("observables", "q.number")]:
        np.testing.assert_allclose(served[group][name], expected[group][name], rtol=1e-9)
