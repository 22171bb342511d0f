"""The `floqheat` command."""
