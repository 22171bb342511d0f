"""The made-up filter and sine that the files in `instruments` hold, and ways to write them again."""

import re
from pathlib import Path

import numpy as np
import yaml

INSTRUMENTS = Path(__file__).parent / "instruments"
FILTER = ([3.0, 3.5, 4.0, 4.5, 5.0, 6.0], [0.0, 0.00075, 0.00125, 0.0015, 0.0005, 0.0])
IN_MHZ = ([3000, 3500, 4000, 4500, 5000, 6000], [0, 0.75, 1.25, 1.5, 0.5, 0])


def sine(samples, periods=1):
    return np.sin(2 * np.pi * periods * np.arange(samples) / samples)


def rows(*columns, mark=","):
    return "".join(mark.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def advice(message):
    """The first option that a message suggests, as a user would paste it into a spec."""
    found = re.search(
        r"\b(columns|skip|unit|periods|normalise|decimal|sheet|endpoint): (\[.*?\]|\".\"|'.*?'|\w+(\.\d+)?)",
        str(message),
    )
    return yaml.safe_load(found[0])


def lvm(heading, units, body):
    settings = (
        "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nDecimal_Separator\t,\nX_Columns\tNo\n"
    )
    channels = f"Channels\t2\t\nSamples\t6\t6\n{units}\nX0\t0,0E+0\t0,0E+0\nDelta_X\t1,000\t1,000\n"
    end = "***End_of_Header***\t\n"
    return f"{settings}{end}\t\n{channels}{end}X_Value\t{heading}\tComment\n{body.replace('.', ',')}"
