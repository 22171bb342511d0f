"""The only code that creates or changes tables."""
