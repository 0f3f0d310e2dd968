"""The agents that run heating and cooling units, and their controllers."""
