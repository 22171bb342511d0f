"""The job spec: typed parts that take every reasonable spelling, and refuse the rest by name."""

from floqheat_jobs.spec.baths import Bath, Machine
from floqheat_jobs.spec.circuits import (
    Circuit,
    Coupling,
    Fluxonium,
    FluxQubit,
    QubitElement,
    ResonatorElement,
    Transmon,
)
from floqheat_jobs.spec.devices import CapacitiveResistor, InductiveResistor, Loss, Noise
from floqheat_jobs.spec.drives import Drive, Tone
from floqheat_jobs.spec.grids import Range
from floqheat_jobs.spec.job import Spec, Transient, parse_spec
from floqheat_jobs.spec.matrices import ComplexMatrix
from floqheat_jobs.spec.options import Options
from floqheat_jobs.spec.spectra import OhmicDrude, OhmicExponential, Resonator, Rlc
from floqheat_jobs.spec.sweeps import Sweep
from floqheat_jobs.spec.systems import MatrixSystem, Qubit, QubitResonator
from floqheat_jobs.spec.tables import Samples, Tabulated
from floqheat_jobs.spec.waveforms import Cosine, Fourier, Sine, Square, Tanh, Triangle

__all__ = [
    "Bath",
    "CapacitiveResistor",
    "Circuit",
    "ComplexMatrix",
    "Cosine",
    "Coupling",
    "Drive",
    "FluxQubit",
    "Fluxonium",
    "Fourier",
    "InductiveResistor",
    "Loss",
    "Machine",
    "MatrixSystem",
    "Noise",
    "OhmicDrude",
    "OhmicExponential",
    "Options",
    "Qubit",
    "QubitElement",
    "QubitResonator",
    "Range",
    "Resonator",
    "ResonatorElement",
    "Rlc",
    "Samples",
    "Sine",
    "Spec",
    "Square",
    "Sweep",
    "Tabulated",
    "Tanh",
    "Tone",
    "Transient",
    "Transmon",
    "Triangle",
    "parse_spec",
]
