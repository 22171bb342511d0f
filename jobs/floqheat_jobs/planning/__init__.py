"""From a spec to its points: their models, costs, cache keys and records."""
