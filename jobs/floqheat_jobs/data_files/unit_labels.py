"""Units as programs and people label their columns, and what they mean."""

import math
import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from floqheat_jobs import units
from floqheat_jobs.arrays import Floats
from floqheat_jobs.units import FREQUENCY, POWER, PURE, SUFFIXES, Dimension

NO_UNIT = "none"
"""What the option `unit` says to have a column's numbers taken as they are."""

_PREFIXES = {"z": -21, "a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "m": -3, "": 0}
_SPELLED = {
    **{"zepto": "z", "atto": "a", "femto": "f", "pico": "p", "nano": "n", "micro": "u", "milli": "m"},
    **{"kilo": "k", "mega": "M", "giga": "G", "tera": "T"},
    **{"hertz": "Hz", "watt": "W", "kelvin": "K", "second": "s", "sec": "s", "volt": "V", "ampere": "A"},
    **{"ohm": "Ohm", "farad": "F", "henry": "H", "degree": "deg", "radian": "rad"},
}
_SPELLED_UNIT = re.compile(rf"(?:({'|'.join(_SPELLED)}) ?)?({'|'.join(_SPELLED)})s?", re.IGNORECASE)
# Units of other things, alone or in a product. They are never converted, but must not go unnoticed.
_FOREIGN = re.compile(
    r"(?i:(?<![a-z])([kmgt]?hz|db[a-z]{0,2}|[mu]?ev|[km]?ohms?|rad/n?s)(?![a-z]))"
    r"|^[fpnumk]?[VAW]($|\^2|2?/|2[ *·]|rms|pp)|^(1/(n?s|cm)|(n?s|cm)\^?-1)$"
)
_BRACKET = re.compile(r"[(\[{]([^()\[\]{}]*(?:\([^()]*\)[^()\[\]{}]*)?)[)\]}]")
_REMARK = re.compile(
    r"(?-i:[fwtxωνE])|\\?omega|nu|2 ?(pi|π) ?[fν]?|freq\w*|set\w*|meas\w*|fit\w*|smooth\w*|interp\w*|data"
    r"|mean|av(g|erage\w*)|sim\w*|model|raw|theory|total|calc\w*|calibrated|corrected|norm\w*|real|lin(ear)?"
    r"|the|hot|cold|left|right|new|old|drive|probe|ohmic|drude|lorentz\w*|rlc|(?-i:[vR])\d|20\d\d"
    r"|(ch|channel|sample|run|trace|bath|filter|device|cooldown) ?\w{0,2}|(at|from) .*|[\d.]+ ?m?K"
    r"|(?!unit|scale|factor|gain)\w+ ?= ?[\d.]+ ?\w*",
    re.IGNORECASE,
)
_UNIT_WORD = re.compile(
    r"unit|arb|hz|hertz|joule|hartree|rydberg|wavenumber|kayser|neper|decibel|volt|count|photon|quanta|percent",
    re.IGNORECASE,
)
_JOINED = re.compile(r"([^\W\d]+?)(?:[-.<|=]|(?<=[a-z])(?=[kMGT]Hz))((?i:[kmgt]?hz))>?")
# An energy in h·GHz, or an angular frequency in 2π GHz, has the numbers of a frequency in GHz.
_WORDY_HERTZ = re.compile(
    r"(?:units?(?: of|[:=]) ?)?(?:(?:h|2 ?\*? ?(?:pi|π)) ?[·*×x]? ?)?"
    r"[<']?([kmgt]?hz)[>']?(?: ?[·*× ] ?h| units)?",
    re.IGNORECASE,
)
_BLANK = re.compile(r"|-+|1|none|unitless|dimensionless|lab|natural", re.IGNORECASE)


@dataclass(frozen=True)
class Unit:
    """10^`power` × `factor` of its dimension's lab unit."""

    dimension: Dimension
    power: float
    factor: float = 1.0

    @property
    def is_lab_unit(self) -> bool:
        return self.power == 0 and self.factor == 1

    def to_lab(self, values: Floats) -> Floats:
        # Rounding gives 250 MHz the very bits of 0.25, and so the same cache key.
        scale = 10.0**self.power * self.factor
        return np.array([float(f"{value * scale:.15g}") for value in values.tolist()])


_SIGNS = {"μ": "u", "Ω": "Ohm", "°": "deg", "Phi_0": "Φ0", "Phi0": "Φ0", "Φ_0": "Φ0"}
_DIMENSIONS = [each for each in vars(units).values() if isinstance(each, Dimension) and each.lab_unit]
_UNITS = {
    **{dimension.lab_unit: Unit(dimension, 0) for dimension in _DIMENSIONS},
    **{f"{prefix}W": Unit(POWER, power) for prefix, power in _PREFIXES.items()},
    # The degree alone is no power of ten of its lab unit.
    **{name: Unit(*size, math.radians(1) if name == "deg" else 1) for name, size in SUFFIXES.items()},
    "mHz": Unit(FREQUENCY, -12),
    "rad/s": Unit(FREQUENCY, -9, 1 / math.tau),
    "rad/ns": Unit(FREQUENCY, 0, 1 / math.tau),
    "%": Unit(PURE, -2),
}
# Case is forgiven, except where it alone tells milli from mega.
_ANY_CASE = {name.lower(): name for name in _UNITS if len(name) > 1 and (name[0] != "m" or name == "mK")}


def symbol(label: str) -> str:
    """The usual spelling of a unit: MHz for MHZ or megahertz."""
    text = unicodedata.normalize("NFKC", label.replace("²", "^2")).strip()
    for sign, letters in _SIGNS.items():
        text = text.replace(sign, letters)
    if wordy := _WORDY_HERTZ.fullmatch(text):
        text = wordy[1]
    if spelled := _SPELLED_UNIT.fullmatch(text):
        return "".join(_SPELLED[word.lower()] for word in spelled.groups() if word)
    return text if text in _UNITS else _ANY_CASE.get(text.lower(), text)


def meaning(label: str) -> Unit | None:
    return _UNITS.get(symbol(label))


def units_of(dimension: Dimension) -> str:
    return ", ".join(name for name, unit in _UNITS.items() if unit.dimension == dimension)


def is_unit(word: str) -> bool:
    """Whether this is beyond doubt a physical unit, be it one that cannot be converted."""
    return meaning(word) is not None or _FOREIGN.search(symbol(word)) is not None


def may_be_remark(word: str, shortest: int = 4) -> bool:
    """Whether a word that could be a unit could as well be a name. Units are short, or come as plurals."""
    is_plain = word.isalpha() and len(word) >= shortest and not word.endswith("s")
    return is_plain and not is_unit(word) and not _UNIT_WORD.search(word)


def stated(label: str) -> str:
    """The unit in a place that holds nothing else, such as a row of units or an attribute."""
    text = label.strip()
    if bracketed := _BRACKET.fullmatch(text):
        text = bracketed[1].strip()
    return "" if _BLANK.fullmatch(text) else text


def split_unit(label: str) -> tuple[str, str]:
    """The name and the unit of "f (MHz)", "f [MHz]", "f in MHz", "f/MHz", "f_MHz", "f MHz" or "fMHz"."""
    text = label.strip()[:200]
    for found in reversed(list(_BRACKET.finditer(text))):
        is_index = (
            found[0][0] == "[" and re.fullmatch(r"[\d, ]+", found[1]) and text[found.start() - 1] != " "
        )
        if not (is_index or _is_remark(found[1].strip())):
            name = text[: found.start()].strip(" _")
            parts = [part.strip() for part in re.sub(r"^in |^1 ?(?=[kMGT]?Hz$)", "", found[1]).split(",")]
            unit = stated(next(filter(is_unit, parts), ", ".join(parts)))
            # A remark may follow a unit, but a number there may be a scale.
            if not is_unit(unit) and not re.search(r"\d", unit) and (earlier := split_unit(name))[1]:
                return earlier
            return name, unit
    if (found_in := re.fullmatch(r"(.+?) in (?:units of )?(\S+)", text)) and not _is_remark(found_in[2]):
        return found_in[1], found_in[2]
    return _split_bare(text)


def _is_remark(text: str) -> bool:
    """Whether words in the place of a unit are plainly something else. Where in doubt, they are a unit."""
    words = text.split()
    is_prose = len(words) > 1 and all(word.isalpha() and len(word) > 2 for word in words)
    has_unit = any(is_unit(word) for word in words[1:]) or _UNIT_WORD.search(text)
    return bool(_REMARK.fullmatch(text) or (is_prose and not has_unit))


def _split_bare(text: str) -> tuple[str, str]:
    # A variable's name is the user's own, and may well end in _nA.
    words = list(re.finditer(r"[^\s,:]+" if text.startswith("variables") else r"[^\s,:_]+", text))
    for word in reversed(words):
        before, unit = text[: word.start()].rstrip(" _,:/"), word[0].strip("/.")
        follows_number = re.search(r"(?<![A-Za-z_\d])[\d.]+$", before) is not None
        name, after = (*re.split(r"/(?!2 ?(?:pi|π)/)", unit, maxsplit=1), "")[:2]
        if is_unit(after) and not (
            is_unit(name) or name[:1].isdigit() or (follows_number and name.isupper())
        ):
            return text[: word.start()] + name, after
        if joined := _JOINED.fullmatch(unit):
            return text[: word.start()] + joined[1], joined[2]
        # A lone letter is more often a name or a subscript than a unit.
        is_letter = len(unit) == 1 and not (before and word is words[-1] and unit in "WKV")
        if is_letter or not is_unit(unit) or (len(unit) == 2 and unit.islower() and _is_word(unit)):
            continue
        if scale := re.search(r"[x×*]?\s*(1e|10\^)\S+$|per$", before):
            return before[: scale.start()].strip(), text[scale.start() :]
        if not follows_number and not re.match(r"\W?\d(?!/|e|0\^)", unit):
            return before.removesuffix("_in") or text[word.end() :].strip(" _,:") or text, unit
    return text, ""


def _is_word(letters: str) -> bool:
    """Whether two small letters, such as "na" or "ph", pass for a unit only because case is forgiven."""
    return letters not in _UNITS and letters != "hz" and letters != "db" and letters[1] not in "wk"
