"""From a solved state to the values, errors and flags that a method reports."""
