"""Which arrays a method returns for a model, and their shapes."""

from collections.abc import Sequence

from ..model import CYCLE_SAMPLES, Model, Options
from ..model.solution import Field

ALL_OUTPUTS = frozenset({"contributions", "harmonics", "cycle", "quasienergies", "populations"})
TRANSIENT_OUTPUTS = frozenset({"quasienergies", "populations"})


def fields_of(
    model: Model,
    options: Options,
    offered: frozenset[str],
    contributions: Sequence[str],
    observes: bool = True,
) -> dict[str, Field]:
    """For a method that offers those outputs, and splits its current into those contributions."""
    baths, d = len(model.baths), model.levels or 0
    times = (len(options.transient.times),) if options.transient else ()
    wanted = options.outputs & offered & (TRANSIENT_OUTPUTS if times else ALL_OUTPUTS)
    fields = {name: Field((*times, baths)) for name in ("heat_current", "error")}
    fields["drive_power"] = Field(times)
    if model.observables and observes:
        fields["observables"] = Field((*times, len(model.observables)))
    if times and d:
        fields["state"] = Field((*times, d, d), complex=True)
    if "contributions" in wanted:
        fields |= {f"contributions/{part}": Field((baths,)) for part in contributions}
    if "harmonics" in wanted:
        fields["harmonics"] = Field((baths, options.harmonics + 1), complex=True)
    if "cycle" in wanted:
        fields["cycle/heat_current"] = Field((baths, CYCLE_SAMPLES))
        fields["cycle/state"] = Field((CYCLE_SAMPLES, d, d), complex=True)
    if "quasienergies" in wanted:
        fields["quasienergies"] = Field((d,))
    if "populations" in wanted:
        fields["populations"] = Field((*times, d))
    if wanted & TRANSIENT_OUTPUTS and "quasienergies" in offered:
        fields["modes"] = Field((d, d), complex=True)
    return fields
