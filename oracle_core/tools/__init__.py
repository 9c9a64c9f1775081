"""Tools that work on a graph or an oracle: forecasts, audits, bulk jobs and drawings."""
