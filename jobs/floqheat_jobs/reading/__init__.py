"""Specs as people save and send them: JSON, YAML or TOML in any common encoding, and their tables."""

from floqheat_jobs.reading.json_syntax import decode_json
from floqheat_jobs.reading.sources import SpecSource, decode_spec, load_spec, read_spec

__all__ = ["SpecSource", "decode_json", "decode_spec", "load_spec", "read_spec"]
