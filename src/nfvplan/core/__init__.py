"""What every part that changes a plan shares: the problem as arrays, the tally of loads, delays and shortest routes."""
