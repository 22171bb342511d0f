"""The generators of the master equations, and their limit cycles."""
