"""What is made from a graph or a finished oracle: forecasts, audits, bulk jobs and drawings."""
