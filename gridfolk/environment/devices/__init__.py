"""Device kinds: physics, and nothing that decides."""
