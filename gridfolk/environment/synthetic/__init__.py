"""Synthetic series, for scenarios that bring no files. None of them is a measurement."""
