"""Time: the clock, series of values, and the readers of users' files."""
