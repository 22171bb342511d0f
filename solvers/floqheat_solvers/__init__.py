"""Physics on arrays, batched over points."""
