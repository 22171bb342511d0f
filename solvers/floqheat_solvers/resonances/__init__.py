"""Where a curve has its peaks, and where to put more points."""
