"""Demand response: a dispatcher shares events among units, and a contract pays them."""
