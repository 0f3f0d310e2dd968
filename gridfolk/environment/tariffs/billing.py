"""Bills: each step's import and export, priced by the site's charges and put on the ledger."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba import njit

from gridfolk.environment.ledger import GOVERNMENT, SUPPLIER, Ledger
from gridfolk.environment.series.clock import Clock
from gridfolk.environment.series.series import Floats, Ints
from gridfolk.environment.sites import flows as f
from gridfolk.environment.sites.sites import Sites
from gridfolk.environment.state import Remembers
from gridfolk.environment.tariffs.charges import Tariff

BILL_LINES = ("energy", "markup", "network", "levies", "standing_charge", "vat", "export")
"""The kinds of ledger entry that make up a site's bill at its tariff."""

_STANDING, _VAT = BILL_LINES.index("standing_charge"), BILL_LINES.index("vat")
_PER_IMPORT, _PER_EXPORT, _PER_STEP = range(3)


class Contract(NamedTuple):
    """A run of sites on one tariff, and who pays for their exports."""

    sites: slice
    tariff: Tariff
    export_payer: str


class Billing(Remembers):
    """Keeps what each site owes on each line of its bill."""

    remembered = ("_owed", "import_cost")

    def __init__(
        self, contracts: Sequence[Contract], sites: Sites, clock: Clock, ledger: Ledger
    ) -> None:
        self._contracts = contracts
        self._latest = sites.meter.latest
        self._clock = clock
        self._owed = np.zeros((len(BILL_LINES), len(sites.names)))
        self.import_cost = np.zeros(len(sites.names))
        """What each site's imports have cost so far, with VAT and no standing charge."""
        self._contract_of = np.zeros(len(sites.names), np.int64)
        self._rates = np.zeros((0, len(contracts), len(BILL_LINES), 3))
        for number, (span, tariff, export_payer) in enumerate(contracts):
            self._contract_of[span] = number
            payees = {charge.kind: charge.payee for charge in tariff.charges}
            payees |= {"standing_charge": SUPPLIER, "vat": GOVERNMENT, "export": export_payer}
            for kind, payee in payees.items():
                owed = self._owed[BILL_LINES.index(kind), span]
                ledger.open_tab(kind, sites.names[span], payee, owed)

    def begin_day(self, edges_s: Ints) -> None:
        clock = self._clock
        day_s = clock.local_time_s(edges_s[0], 1) - clock.local_time_s(edges_s[0])
        self._rates = np.zeros((len(edges_s) - 1, *self._rates.shape[1:]))
        for number, (_, tariff, _) in enumerate(self._contracts):
            rates = self._rates[:, number]
            for charge in tariff.charges:
                per_kw = charge.price.series.mean_over(edges_s)[:, 0] * clock.step_h
                if charge.basis == "import":
                    rates[:, BILL_LINES.index(charge.kind), _PER_IMPORT] = per_kw
                else:
                    rates[:, BILL_LINES.index(charge.kind), _PER_EXPORT] = -per_kw
            rates[:, _STANDING, _PER_STEP] = tariff.standing_charge * clock.step_s / day_s
            for basis in (_PER_IMPORT, _PER_STEP):
                rates[:, _VAT, basis] = tariff.vat * rates[:, :, basis].sum(axis=1)

    def accrue(self, step_of_day: int) -> None:
        """Charge for the step that the meters have just measured."""
        _accrue(
            self._rates, step_of_day, self._contract_of, self._latest, self._owed, self.import_cost
        )

    def cost(self, site: int) -> float:
        """Return a site's bill so far."""
        return float(self._owed[:, site].sum())


@njit(cache=True)
def _accrue(
    rates: Floats, step: int, contract_of: Ints, latest: Floats, owed: Floats, import_cost: Floats
) -> None:
    for line in range(len(owed)):
        for site in range(len(contract_of)):
            contract = contract_of[site]
            imports = rates[step, contract, line, _PER_IMPORT] * latest[f.IMPORT_KW, site]
            exports = rates[step, contract, line, _PER_EXPORT] * latest[f.EXPORT_KW, site]
            owed[line, site] += imports + exports + rates[step, contract, line, _PER_STEP]
            import_cost[site] += imports
