"""From a scenario file to a Mesa model."""
