"""Pages and tables, made from stored run folders only."""
