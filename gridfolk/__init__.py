"""Gridfolk: a simulator of an energy community."""
