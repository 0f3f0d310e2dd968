"""Controllers: an observation goes in, an action and its reason come out."""
