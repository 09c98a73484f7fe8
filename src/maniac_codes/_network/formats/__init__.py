"""Readers of topology files: one module a format, each filling a `Listing`."""
