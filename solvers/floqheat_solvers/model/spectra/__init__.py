"""Bath spectral densities G(ω) and their one-sided correlation transforms W(ω)."""

from .base import Spectrum
from .exponential import OhmicExponential
from .noise import Noise
from .rational import OhmicDrude, Resonator, Rlc
from .tabulated import Tabulated

__all__ = ["Noise", "OhmicDrude", "OhmicExponential", "Resonator", "Rlc", "Spectrum", "Tabulated"]
