"""The message network."""
