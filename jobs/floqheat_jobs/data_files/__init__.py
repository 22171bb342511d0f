"""Measured heat currents, spectra and waveforms, from the files that instruments and programs write.

Every format becomes a `Sheet` of headed columns (`sources`, `in_memory`), from which `currents`, `spectra`
and `waveforms` each take what they need.
"""

from floqheat_jobs.data_files.data import Data
from floqheat_jobs.data_files.fillings import fill
from floqheat_jobs.data_files.measured import read_data

__all__ = ["Data", "fill", "read_data"]
