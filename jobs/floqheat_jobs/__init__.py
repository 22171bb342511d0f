"""A job with no service around it: spec, units, cache key, result, files and plots."""
