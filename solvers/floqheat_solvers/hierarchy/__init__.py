"""The hierarchical equations of motion, which hold at any order in the coupling to the baths."""
