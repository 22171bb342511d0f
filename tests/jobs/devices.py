"""Circuits that the tests start from, in lab units."""

from floqheat_jobs.solve import solve

TRANSMON = {"name": "q", "kind": "transmon", "ej": 25.0, "ec": 0.25, "asymmetry": 0.3, "flux": 0.25}
FLUXONIUM = {"name": "q", "kind": "fluxonium", "ej": 4.0, "ec": 1.0, "el": 1.0, "flux": 0.48}
FLUX_QUBIT = {"name": "q", "kind": "flux_qubit", "delta": 4.0, "persistent_current": 30.0, "flux": 0.505}
RESONATOR = {"name": "r", "kind": "resonator", "frequency": 7.0}


def loss(coupling="q.charge", temperature=50.0, name="bath", **strength):
    spectrum = {"kind": "loss", **(strength or {"quality": 1000.0})}
    return {"name": name, "coupling": coupling, "temperature": temperature, "spectrum": spectrum}


def noise(coupling="q.number", **fields):
    return {"name": "noise", "coupling": coupling, "spectrum": {"kind": "noise", "bandwidth": 0.1, **fields}}


def circuit(*elements, couplings=(), levels="auto", **fields):
    joined = [{"between": [first, second], "g": g} for first, second, g in couplings]
    system = {"kind": "circuit", "elements": [dict(each) for each in elements], "couplings": joined}
    return {"units": "lab", "system": system | {"levels": levels}, "baths": [loss()], **fields}


def tones(frequency, *each):
    return {
        "frequency": frequency,
        "tones": [{"target": x, "amplitude": a, **dict(*more)} for x, a, *more in each],
    }


def driven_transmon(**fields):
    return circuit(TRANSMON, **{"drive": tones([2.9, 6.3], ("q.flux", 0.01)), **fields})


def readout(**fields):
    coupled = {"couplings": [("q.charge", "r.momentum", 0.1)], "baths": [loss("r.position", quality=300)]}
    return circuit(TRANSMON, RESONATOR, **coupled | {"drive": tones([7.0], ("r.position", 0.003))} | fields)


def solved(spec):
    """The results of the first method."""
    return next(iter(solve(spec).methods.values()))
