"""Whole transfers on one machine, simulated or as live processes."""
