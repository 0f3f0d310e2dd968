"""A controller to start from. It asks, and says why; the environment enforces the limits."""

from dataclasses import dataclass

from gridfolk import Action, HoldMeter, HoldPower, Observation, Reason

CHEAP = Reason("cheap", "{price:.3f} a kWh is below its limit of {limit:.3f}.")
DEAR = Reason("dear", "{price:.3f} a kWh is too dear to store.")


@dataclass
class ChargeWhenCheap:
    """Fill the battery while imports are cheap; otherwise serve the home."""

    limit_per_kwh: float = 0.10

    def decide(self, observation: Observation) -> Action:
        price = observation.import_price
        if price < self.limit_per_kwh:
            return Action(
                battery=HoldPower(power_kw=observation.battery.power_kw),
                reason=CHEAP(price=price, limit=self.limit_per_kwh),
            )
        return Action(battery=HoldMeter(import_kw=0.0), reason=DEAR(price=price))
