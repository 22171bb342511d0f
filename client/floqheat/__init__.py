"""Heat currents of periodically driven quantum systems."""
