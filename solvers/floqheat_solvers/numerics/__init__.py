"""Arrays, periodic matrices and linear solvers, with no physics in them."""
