"""LabVIEW's measurement files (.lvm): a text table below blocks of settings."""

import re
from dataclasses import replace

from floqheat_jobs.data_files.cells import cut
from floqheat_jobs.data_files.tables import Table
from floqheat_jobs.data_files.text import UnreadableError
from floqheat_jobs.data_files.unit_labels import stated

SIGNATURE = re.compile(r"\s*LabVIEW Measurement.*?\*\*\*End_of_Header", re.DOTALL)


def read_lvm(text: str, decimal: str | None) -> Table:
    """The segments of a file follow each other as one table. Only the units are taken from the settings."""
    delimiter = "," if re.search(r"^Separator\W+Comma", text, re.MULTILINE) else "\t"
    if declared := re.search(r"^Decimal_Separator[\t,]([.,])", text, re.MULTILINE):
        decimal = decimal or declared[1]
    rows, in_settings = [], True
    labels: dict[str, list[str]] = {}
    for row in cut(enumerate(text.split("\n"), start=1), delimiter):
        key = row.cells[0]
        if key in ("X_Value", "X_Dimension", "X_Unit_Label", "Y_Unit_Label"):
            if key == "X_Value" and key not in labels:
                rows.append(row)
            if labels.setdefault(key, row.cells) != row.cells:
                raise UnreadableError("this segment has other channels or units; save it apart", row.line)
        in_settings = in_settings or key in ("Channels", "***Start_Special***")
        if not in_settings and key != "X_Value" and not key.startswith("***"):
            rows.append(row)
        in_settings = in_settings and not key.startswith("***End_")
        if key.startswith("***End_of_Header") and "X_Value" not in labels:
            rows.clear()
    table = Table(rows, delimiter, decimal)
    # A channel's settings stand in its own column, also those of the X column before it.
    across, down = (dict(enumerate(labels.get(f"{axis}_Unit_Label", [])[1:], start=1)) for axis in "XY")
    across = {c: "Hz" for c, word in enumerate(labels.get("X_Dimension", [])) if word == "Frequency"} | across
    for column, heading in enumerate(table.headings):
        label = across.get(column + 1, "") if heading.name == "X_Value" else down.get(column, "")
        table.headings[column] = replace(heading, unit=heading.unit or stated(label))
    return table
