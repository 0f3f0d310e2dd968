"""What is: series, devices, sites, messages, tariffs, markets and the ledger."""
