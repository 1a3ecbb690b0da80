"""Limits, threads, kernels and tolerances: what every other layer runs on."""
