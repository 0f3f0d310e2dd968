"""Schemes that steer many sites through messages and duties."""
