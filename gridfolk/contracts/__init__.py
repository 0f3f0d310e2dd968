"""Solidity sources, their artifacts, typed clients and chain back ends."""
