"""Forecasters: what an agent expects of load, generation and prices."""
