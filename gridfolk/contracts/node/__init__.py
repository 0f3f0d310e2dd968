"""A JSON-RPC node: the connection, keys, transactions and deployments. Only this needs web3."""
