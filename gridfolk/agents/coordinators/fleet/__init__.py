"""The fleet: an aggregator sells its members' exports, and a contract shares out the work."""
