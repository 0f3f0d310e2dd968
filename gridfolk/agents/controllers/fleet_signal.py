"""What a site last read from the fleet's contract: one row for each quantity."""

UNTIL_S = 0
"""The end of the market interval that the reading is about. After that, it is stale."""
AWARDED_KWH = 1
"""The fleet's award for the interval."""
STEER = 2
"""1 to make for the target state of charge, 0 to follow the load (Couraud et al., eq. 4)."""
TARGET_SOC = 3
"""For the interval's end, as a share of the usable range."""
NEEDED_KWH = 4
"""What the fleet's batteries had still to export, or to take in if negative."""
WEIGHT = 5
"""This site's share of that."""
DUE_REGISTER_KWH = 6
"""The net export that this site's meter should show, in all, when the interval ends."""

ROWS = 7
