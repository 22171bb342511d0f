"""What needs the whole grid: refinement, peaks and skipped resonances."""
