"""A job for each outcome of the coupling check, the word of the page for it, and how its line starts."""

from tests.jobs.specs import bath, drude, qubit, swept

# The check reckons most of a second for the exponents of each table at each temperature.
_TABLE = {"kind": "tabulated", "frequencies": [0, 2, 6], "values": [0, 2e-4, 0]}
_TIMES = {"times": [0, 5]}

OUTCOMES = {
    "weak": (qubit(), "passed", "coupling check passed at 2 points"),
    "strong": (qubit(baths=[bath(spectrum=drude(0.03))]), "failed", "coupling check failed at"),
    "dear": (
        swept(qubit(1.5, baths=[bath(spectrum=_TABLE)]), ("baths.bath.temperature", [*range(1, 9)])),
        "cut short",
        "coupling check cut short after",
    ),
    "too dear": (
        qubit(1.5, baths=[bath(name, spectrum=_TABLE) for name in "abcdef"]),
        "not made",
        "coupling not checked: it would cost too much",
    ),
    "off": (qubit(options={"coupling_check": "off"}), "off", "coupling not checked: options.coupling_check"),
    "secular": (
        qubit(methods=["secular"]),
        "not made",
        "coupling not checked: add the method floquet_redfield",
    ),
    "transient": (
        qubit(methods=["secular"], transient=_TIMES),
        "not made",
        "coupling not checked: for a transient",
    ),
    "exact": (qubit(1.5, methods=["exact"]), "not needed", "coupling check not needed: the method exact"),
    "beside exact": (
        qubit(1.5, methods=["secular", "exact"]),
        "not needed",
        "coupling check not needed: the method exact holds at any coupling; compare the others",
    ),
    "no bath": (
        qubit(1.5, baths=[], methods=["secular"], transient=_TIMES),
        "not needed",
        "coupling check not needed: there is no bath",
    ),
}
