"""Adversaries, simulated transfers, sweeps and plots."""
