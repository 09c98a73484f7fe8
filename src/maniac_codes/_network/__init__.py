"""Topologies, cuts, capacity regions, orientation and local coefficients."""
