"""What executes transactions for a `Chain`. No engine knows any particular contract."""
