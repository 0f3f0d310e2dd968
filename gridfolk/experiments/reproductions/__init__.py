"""The papers' results, recomputed by the code that runs use."""
