"""Whole runs on anvil, and `gridfolk chain deploy` before them."""

import json
import logging

import pandas as pd
import pytest
from eth_account import Account

import gridfolk
from gridfolk.contracts.accounts import account_of
from gridfolk.errors import InputError
from tests.anvil import anvil as anvil
from tests.anvil import running_anvil
from tests.scenarios import BATTERY, START, fleet, run

KEY = "0x" + "5a" * 32
TOKEN = "a-token-0123456789"


def both(**chain):
    """A fleet whose homes also answer an event, so that all three contracts are used."""
    table = fleet({"chain": chain}, count=3)
    table["time"] = {"start": "2026-06-01 11:00", "hours": 4, "step": "5min"}
    event = {"start": "2026-06-01 13:00", "target_kwh": 2, "price": 1.0}
    return table | {"demand_response": {"events": [event]}}


def response(**chain):
    return {
        "time": {"start": START, "hours": 5, "step": "5min"},
        "tariff": {"import": 0.26},
        "homes": [{"count": 3, "load": 2.0, "battery": BATTERY | {"initial_soc": 0.9}}],
        "demand_response": {"events": [{"start": f"{START} 02:00", "target_kwh": 2, "price": 1.0}]},
        "chain": chain,
    }


def assert_agree(mined, local):
    assert mined.tables == local.tables
    for name in set(local.tables) - {"chain/gas"}:
        expected = local.table(name).drop(columns="gas", errors="ignore")
        found = mined.table(name)[expected.columns]
        pd.testing.assert_frame_equal(found, expected, check_exact=True, obj=name)


def gas(result):
    return result.table("chain/transactions").gas.sum()


def fund(node, key):
    node.ask("anvil_setBalance", Account.from_key(key).address, hex(10**20))


@pytest.mark.parametrize("scenario", [both, response])
def test_every_back_end_gives_the_same_tables_and_so_does_a_second_run(anvil, scenario):
    local = run(scenario(backend="none"))
    first, second = (run(scenario(rpc_url=anvil.url)) for _ in range(2))

    assert len(local.table("chain/events/Settled"))
    assert_agree(run(scenario(backend="embedded")), local)
    assert_agree(first, local)
    assert_agree(second, local)
    assert gas(local) == pytest.approx(gas(first), rel=0.03)
    last = second.table("chain/transactions").iloc[-1]
    receipt = anvil.ask("eth_getTransactionReceipt", last.node_hash)
    assert (int(receipt["gasUsed"], 16), receipt["to"]) == (last.gas, last.node_to.lower())


@pytest.mark.parametrize("chain", [{"reports": "relayed"}, {"block_gas_limit": 200_000}])
def test_batches_and_full_blocks_agree_too(anvil, chain):
    assert_agree(run(both(rpc_url=anvil.url, **chain)), run(both(backend="none", **chain)))


def test_a_key_on_another_chain_changes_no_table_and_leaves_no_trace(
    command, monkeypatch, tmp_path, caplog
):
    monkeypatch.setenv("MY_KEY", KEY)
    caplog.set_level(logging.DEBUG, "web3")
    caplog.set_level(logging.DEBUG, "urllib3")
    with running_anvil("--chain-id", 11155111, "--accounts", 0) as node:
        fund(node, KEY)
        url = node.url.replace("//", f"//me:{TOKEN}@") + f"/?key={TOKEN}"
        code, printed, warned = command("chain", "deploy", "--rpc-url", url, "--key-env", "MY_KEY")
        assert code == 0, warned
        chain = {"rpc_url": url, "key_env": "MY_KEY", "deployment": "deployment.json"}
        mined = run(both(reports="signed", **chain), out=tmp_path / "run")

        senders = mined.table("chain/transactions").agent.unique()
        for name in senders:  # the accounts whose keys anyone can work out
            assert node.ask("eth_getBalance", account_of(name), "latest") == "0x0"

    assert_agree(mined, run(both(backend="none", reports="signed"), out=tmp_path / "local"))
    assert command("chain", "verify", "run")[0] == 0
    files = [path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()]
    assert "Making request" in caplog.text
    for content in [*files, (printed + warned + caplog.text).encode()]:
        assert TOKEN.encode() not in content
        assert KEY[2:].encode() not in content


def test_a_plain_deployment_serves_one_run(anvil, command):
    code, printed, _ = command("chain", "deploy", "--rpc-url", anvil.url, "--json", "--out", "d")
    deployed = json.loads(printed)
    scenario = both(rpc_url=anvil.url, deployment="d")

    mined = run(scenario)

    assert (code, list(deployed), deployed["chain_id"]) == (0, ["chain_id", "contracts"], 31337)
    assert set(mined.table("chain/transactions").node_to) == {"", *deployed["contracts"].values()}
    assert_agree(mined, run(both(backend="none")))
    with pytest.raises(InputError, match="was used before"):
        gridfolk.run(scenario)


def test_a_scenario_gives_a_deployment_its_interval(anvil, command, tmp_path):
    (tmp_path / "s.toml").write_text(f"""
        time = {{ start = "2026-06-01", hours = 2, step = "5min" }}
        tariff = {{ import = 0.26 }}
        homes = [{{ count = 2, battery = {{ capacity_kwh = 10, power_kw = 5 }} }}]
        fleet = {{ price = 0.1 }}
        market = {{ interval = "15min" }}
        chain = {{ rpc_url = "{anvil.url}", deployment = "deployment.json" }}
    """)
    command("chain", "deploy", "--rpc-url", anvil.url)
    with pytest.raises(InputError, match="interval_s = 1800, but the run needs 900"):
        gridfolk.run("s.toml")

    command("chain", "deploy", "--rpc-url", anvil.url, "--scenario", "s.toml")

    assert gridfolk.run("s.toml").summary["chain"]["refused"] == 0


def test_without_a_url_the_contracts_go_to_a_chain_in_the_process(command, tmp_path):
    code, printed, warned = command("chain", "deploy", "--json")

    assert code == 0
    names = {"ExportCoordinator", "PaymentToken", "DemandResponse"}
    assert set(json.loads(printed)["contracts"]) == names
    assert "--rpc-url" in warned
    assert not list(tmp_path.iterdir())


def test_a_main_network_is_refused_unless_the_user_insists_with_a_key(command, monkeypatch):
    monkeypatch.setenv("MY_KEY", KEY)
    with running_anvil("--chain-id", 1) as node:
        fund(node, KEY)
        deploy = ("chain", "deploy", "--rpc-url", node.url)
        code, _, message = command(*deploy, "--key-env", "MY_KEY")
        assert (code, "real money" in message) == (2, True)
        code, _, message = command(*deploy, "--allow-mainnet")
        assert (code, "public accounts" in message) == (2, True)
        assert node.ask("eth_blockNumber") == "0x0"

        assert command(*deploy, "--allow-mainnet", "--key-env", "MY_KEY")[0] == 0
