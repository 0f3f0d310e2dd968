import numpy as np
import pytest

from gridfolk.environment import chance
from gridfolk.environment.ledger import Ledger


def test_rounding_never_adds_up_over_periods():
    ledger, owed = Ledger(["a"]), np.zeros(1)
    ledger.open_tab("energy", ["a"], "supplier", owed)
    amounts = []
    for period in range(1000):
        owed += 0.0000004
        amounts += ledger.close_period(period)["amount"].tolist()

    assert sum(amounts) == 400
    assert ledger.paid() == dict.fromkeys(ledger.accounts, 0) | {"a": 400, "supplier": -400}


def test_a_negative_amount_is_a_payment_the_other_way():
    ledger = Ledger(["a", "b"])
    ledger.open_tab("energy", ["a", "b"], "supplier", np.array([2.0, -3.0]))

    entries = ledger.close_period(0)

    assert [ledger.accounts[i] for i in entries["payer"].positions] == ["a", "supplier"]
    assert entries["amount"].tolist() == [2_000_000, 3_000_000]


def test_draws_are_those_of_splitmix64():
    # The first outputs of the reference implementation, from a state of 0.
    expected = np.array([0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F], np.uint64)

    draws = chance.uniform(np.zeros(1, np.uint64), np.arange(1, 4))

    assert draws == pytest.approx(expected / 2.0**64, rel=1e-14)
