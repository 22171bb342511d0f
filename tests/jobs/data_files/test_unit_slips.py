"""Specs and tables that run, but in another unit than was meant."""

import pytest

from floqheat_jobs.planning.plan import Plan
from floqheat_jobs.reading import load_spec
from tests.jobs import specs
from tests.jobs.data_files.layouts import FILTER, IN_MHZ, INSTRUMENTS

LAB = specs.qubit(
    4.2, units="lab", system={"kind": "qubit", "delta": 4.0}, baths=[specs.bath(temperature=60)]
)


def with_table(frequencies, values):
    return specs.changed(
        LAB, "baths.0.spectrum", {"kind": "tabulated", "frequencies": frequencies, "values": values}
    )


@pytest.mark.parametrize(
    ("spec", "hint"),
    [
        (INSTRUMENTS / "drive_in_hz.yaml", 'drive.frequency: 6e+09 is in GHz; for hertz write "6e+09 Hz"'),
        (INSTRUMENTS / "no_units_lab.yaml", "for GHz and mK, set units: lab"),
        (specs.changed(LAB, "drive.frequency", [3900, 4100]), 'write "4100 MHz"'),
        (specs.swept(LAB, ("baths.0.temperature", [0.02, 0.1])), 'write "0.1 K"'),
        (specs.changed(LAB, "baths.0.temperature", 0.05), 'write "0.05 K"'),
        (LAB | {"transient": {"times": [0, 1e-6]}}, 'write "1e-06 s"'),
        (specs.qubit(5e9, system={"kind": "qubit", "delta": 5e9}), "for hertz and kelvin"),
        (with_table(*IN_MHZ), "misses every transition of the system (4 GHz)"),
        (with_table([1, 2, 3, 5, 6, 7], [0, 1e-3, 0, 0, 1e-3, 0]), "misses every transition"),
        (specs.swept(with_table(*IN_MHZ), ("system.bias", [-9, 0, 9])), "misses every transition"),
    ],
)
def test_a_likely_slip_is_named(spec, hint):
    assert any(hint in warning for warning in Plan(load_spec(spec)).warnings)


@pytest.mark.parametrize(
    "spec",
    [
        LAB,
        with_table(*FILTER),
        specs.changed(with_table([4.5, 5, 5.5], [0, 1e-3, 0]), "drive.frequency", 1.0),
        specs.swept(with_table(*FILTER), ("system.bias", [-9, 0, 9])),
        specs.swept(LAB, ("baths.0.temperature", [0.5, 100])),
        specs.qubit(bias=2.0, baths=[specs.bath(temperature=60)]),
        specs.ladder(baths=[specs.bath(coupling="x", temperature=60)]),
    ],
)
def test_a_sound_spec_gets_no_hint(spec):
    assert Plan(spec).warnings == []
