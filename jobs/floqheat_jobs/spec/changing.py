"""Other values at some paths of a spec."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from floqheat_jobs.errors import SpecError
from floqheat_jobs.spec.parameters import Address, Parameter, find_parameter
from floqheat_jobs.spec.part import as_json
from floqheat_jobs.spec.rules import Numbers
from floqheat_jobs.spec.wording import as_field, remedy, shown

_KINDS = ("waveform", "spectrum")


def with_values(
    spec: dict[str, Any], parameters: Sequence[Parameter], values: Mapping[str, Any]
) -> dict[str, Any]:
    """Changes `spec`, a normal form whose numbers are `parameters`, and leaves the checks to its parser."""
    for path, value in values.items():
        try:
            if not isinstance(path, str):
                raise SpecError("is not a path; give one like system.bias.")
            try:
                parameter = find_parameter(path, parameters)
            except SpecError as error:
                if any(path.startswith(f"{known.name}[") for known in parameters):
                    raise error from None
                name = path
                _put(spec, tuple(re.split(r"[.\[\]]+", path.strip("]"))), as_json(value))
            else:
                name = parameter.name
                _put_number(spec, parameter, as_json(value))
            _stop_sweeping(spec, name)
        except SpecError as error:
            raise error.under(as_field(path)) from None
    return spec


def _step(part: Any, step: str | int) -> Any:
    """The key or position that `step` names. An entry of a list goes by its position, or by its name."""
    if isinstance(part, dict):
        return step
    if not isinstance(part, list):
        raise SpecError(f"{shown(part)} has no field {shown(step)}; set it as a whole.")
    names = [entry.get("name") if isinstance(entry, dict) else None for entry in part]
    if step in names:
        return names.index(step)
    if str(step).isdecimal() and int(step) < len(part):
        return int(step)
    known = [name or str(position) for position, name in enumerate(names)]
    advice = remedy(step, known) if known else "the list is empty, so set it as a whole."
    raise SpecError(f"there is no entry {shown(step)}; {advice}")


def _holder(spec: dict[str, Any], address: Address) -> tuple[Any, Any]:
    """The object or list that has the last step of `address`, and its key or position there."""
    part: Any = spec
    for step in address[:-1]:
        key = _step(part, step)
        inner = part.setdefault(key, {}) if isinstance(part, dict) else part[key]
        if key in _KINDS and isinstance(inner, str):
            part[key] = {"kind": inner}
        part = part[key]
    return part, _step(part, address[-1])


def _put(spec: dict[str, Any], address: Address, value: Any) -> None:
    part, key = _holder(spec, address)
    part[key] = value


def _put_number(spec: dict[str, Any], parameter: Parameter, value: Any) -> None:
    if not parameter.index or isinstance(parameter.rule, Numbers):
        _put(spec, (*parameter.address, *parameter.index), value)
        return
    part, key = _holder(spec, parameter.address)
    matrix = part[key] = part[key] if isinstance(part[key], dict) else {"real": part[key]}
    rows = matrix.setdefault("imag" if parameter.imaginary else "real", parameter.array().imag.tolist())
    row, column = parameter.index
    rows[row][column] = rows[column][row] = value
    if parameter.imaginary:
        number = parameter.number.read(value)
        rows[column][row] = f"-({value})" if isinstance(as_json(number), str) else -number


def _stop_sweeping(spec: dict[str, Any], name: str) -> None:
    """A sweep would overrule the new value. What was linked to the number stays swept."""
    sweeps = spec.get("sweep")
    for sweep in list(sweeps) if isinstance(sweeps, list) else ():
        linked = sweep.get("linked") or {} if isinstance(sweep, dict) else None
        if not isinstance(linked, dict):
            continue
        linked.pop(name, None)
        if sweep.get("parameter") == name:
            if heir := next((path for path in linked if path != "drive.frequency"), None):
                sweep.update(parameter=heir, values=linked.pop(heir))
                continue
            spec["sweep"].remove(sweep)
            if linked:
                spec["drive"]["frequency"] = linked["drive.frequency"]
