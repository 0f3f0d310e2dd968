"""The wholesale market: its rules, clearing and settlement."""
