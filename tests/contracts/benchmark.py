"""Time a fleet's traffic with the contract: `python tests/contracts/benchmark.py embedded`."""

import argparse
import resource
import time

import numpy as np

from gridfolk.contracts.chain import BACKENDS, open_chain
from gridfolk.contracts.export_coordinator import ExportCoordinator

ORIGIN_S = 1_354_280_400
ROUNDS_A_DAY = 288


def run(backend, sites, days):
    rng = np.random.default_rng(0)
    reports = rng.integers(0, 3000, (12, sites, 7))
    reports[:, :, 4:] -= 1500
    chain = open_chain(backend)
    contract = ExportCoordinator.deploy(chain, aggregator="a", origin_s=ORIGIN_S, interval_s=1800)
    contract.register(f"h{index}" for index in range(sites))
    members = np.arange(sites)
    for day in range(days):
        contract.publish(48 * day, [1500] * 48, [9000] * 48, [1] * 48)
        for step in range(ROUNDS_A_DAY):
            time_s = ORIGIN_S + 86_400 * day + 300 * step
            rows = reports[step % len(reports)]
            rows[:, 0] = time_s
            contract.advance(time_s)
            contract.report(members, rows)
            chain.mine(time_s)
            contract.status()
            contract.members()
        chain.drain()
    return chain


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("backend", choices=BACKENDS)
    parser.add_argument("--sites", type=int, default=70)
    parser.add_argument("--days", type=int, default=30)
    options = parser.parse_args()
    started_s = time.process_time()
    chain = run(options.backend, options.sites, options.days)
    print(
        f"{chain.backend}: {chain.transactions:,} transactions, {chain.refused} refused, "
        f"{time.process_time() - started_s:.1f} s of CPU, "
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024} MB"
    )
