"""What a solver is asked and what it answers: systems, waveforms, spectra, solutions and flags."""

from .batch import Bath, Drive, Model, plain_model
from .options import CYCLE_SAMPLES, Options, Transient

__all__ = ["CYCLE_SAMPLES", "Bath", "Drive", "Model", "Options", "Transient", "plain_model"]
