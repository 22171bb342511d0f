"""Fitting a spec to measured heat currents.

`model` computes the data's points for sets of parameters, and `misfit` compares them with the data. `search`
finds the best set, and `uncertainty` its errors. `fitter` takes these steps, and users hold the `outcome`.
"""
