"""Loads the fixtures that start real servers, for every folder of tests."""

import os

pytest_plugins = ["tests.stack"]

# Before NumPy loads: the matrices are small, and the tests start many processes of their own.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
