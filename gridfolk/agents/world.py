"""The shared machinery to which agents are wired. Controllers never see it."""

from __future__ import annotations

from dataclasses import dataclass

from gridfolk.agents.chain_link import ChainLink
from gridfolk.environment.devices.battery.bank import BatteryBank
from gridfolk.environment.ledger import Ledger
from gridfolk.environment.log import Log
from gridfolk.environment.messages.network import Network
from gridfolk.environment.series.clock import Clock
from gridfolk.environment.sites.sites import Sites
from gridfolk.environment.tariffs.billing import Billing


@dataclass(frozen=True)
class World:
    seed: int
    clock: Clock
    log: Log
    ledger: Ledger
    sites: Sites
    billing: Billing
    network: Network
    chain: ChainLink

    @property
    def batteries(self) -> BatteryBank:
        bank: BatteryBank = self.sites.devices["battery"]
        return bank
