"""The ramp that delivers an amount by a deadline, as late and as smoothly as a limit allows."""

from __future__ import annotations

from numba import njit


@njit(cache=True)
def ramp(remaining: float, steps: int, limit: float, previous: float) -> float:
    """Return the amount for the next step. `remaining` may have either sign.

    The amount rises at a constant rate from `previous`, and stays at `limit` once it gets there.
    Couraud et al., eqs 11-12 and 14-15, worked in the target's direction. The paper's ramp would
    fall through zero after a step that was too large, and undo its own work. We drop to the
    level amount instead.
    """
    sign = 1.0 if remaining >= 0.0 else -1.0
    remaining *= sign
    limit = max(limit, 0.0)
    slack = steps * limit - remaining
    if slack <= 0.0:
        return sign * limit
    previous = min(max(sign * previous, 0.0), remaining / steps, limit)
    rise = 2.0 * (remaining - steps * previous) / (steps * (steps + 1))
    if previous + steps * rise > limit:
        rise = (limit - previous) ** 2 / (limit - previous + 2.0 * slack)
    # That rise is exact only if the limit is met on a whole step, so never fall out of reach.
    return sign * min(limit, max(previous + rise, limit - slack))
