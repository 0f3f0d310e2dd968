"""The virtual private wire: a reduced price for energy that members supply to each other."""

from __future__ import annotations

import numpy as np

from gridfolk.environment.ledger import SUPPLIER, Ledger
from gridfolk.environment.series.series import Ints
from gridfolk.environment.sites import flows as f
from gridfolk.environment.sites.sites import Sites
from gridfolk.environment.state import Remembers
from gridfolk.environment.tariffs.billing import Billing

REBATE = "private_wire"


class PrivateWire(Remembers):
    """Matches members' exports to members' imports, in proportion, within each interval.

    A home is billed at its tariff for all imports. The supplier then refunds the part of the
    price that it did not earn on the matched energy (Couraud et al., section VI.A).
    """

    remembered = ("_last", "_rebate")

    def __init__(
        self, members: Ints, price_share: float, sites: Sites, billing: Billing, ledger: Ledger
    ) -> None:
        self._members = members
        self._price_share = price_share
        self._register_kwh = sites.meter.register_kwh
        self._claimed_kwh = sites.claimed_kwh
        self._import_cost = billing.import_cost
        self._last = np.zeros((4, len(members)))
        self._rebate = np.zeros(len(members))
        ledger.open_tab(REBATE, SUPPLIER, [sites.names[site] for site in members], self._rebate)

    def settle(self) -> tuple[float, float]:
        """Close an interval. Return the members' net export and the energy matched, in kWh.

        Neither counts energy that an event has bought.
        """
        metered = self._register_kwh[f.IMPORT : f.EXPORT + 1]
        now = np.vstack([metered, self._claimed_kwh, self._import_cost])[:, self._members]
        imports_kwh, exports_kwh, claimed_kwh, cost = now - self._last
        self._last[:] = now
        imported_kwh = float(imports_kwh.sum())
        matched_kwh = min(imported_kwh, float(np.maximum(exports_kwh - claimed_kwh, 0.0).sum()))
        if matched_kwh > 0.0:
            refunded = (1.0 - self._price_share) * matched_kwh / imported_kwh
            self._rebate += refunded * np.maximum(cost, 0.0)
        return float((exports_kwh - claimed_kwh).sum()) - imported_kwh, matched_kwh
