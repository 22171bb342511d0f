"""Results as files. Every data format carries the units, the spec and the versions that reproduce it."""

from floqheat_jobs.formats.files import check_destination, load, replacing, save
from floqheat_jobs.formats.labelled import to_xarray
from floqheat_jobs.formats.registry import FORMATS, Format, render, write, write_to_stdout
from floqheat_jobs.formats.table import to_dataframe

__all__ = [
    "FORMATS",
    "Format",
    "check_destination",
    "load",
    "render",
    "replacing",
    "save",
    "to_dataframe",
    "to_xarray",
    "write",
    "write_to_stdout",
]
