"""Tariffs: lists of charges, which give both the bill and the prices that optimisers see."""
