"""Reads a stored run's chain: lists its events, and checks its tables against a replay."""
