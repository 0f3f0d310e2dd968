"""Deploys every contract ahead of a run."""

from __future__ import annotations

from gridfolk.contracts.chain import Chain
from gridfolk.contracts.demand_response import DemandResponse
from gridfolk.contracts.engines.rpc import RpcEngine
from gridfolk.contracts.export_coordinator import ExportCoordinator
from gridfolk.contracts.node.deployment import Deployment


def deploy_all(
    chain: Chain, *, aggregator: str, buyer: str, origin_s: int, interval_s: int
) -> Deployment:
    """Deploy as a run would. Any run that starts a whole number of intervals later fits too."""
    fleet = ExportCoordinator.deploy(
        chain, aggregator=aggregator, origin_s=origin_s, interval_s=interval_s
    )
    response = DemandResponse.deploy(chain, aggregator=aggregator, buyer=buyer, origin_s=origin_s)
    if isinstance(chain.node, RpcEngine):
        return chain.node.deployed
    contracts = {
        "ExportCoordinator": fleet.address,
        "PaymentToken": response.token,
        "DemandResponse": response.address,
    }
    return Deployment(chain_id=chain.chain_id, contracts=contracts)
