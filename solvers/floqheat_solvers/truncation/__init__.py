"""How finely to solve a point, and when to stop."""
