"""Hub labels: exact distances where they fit the budget, close upper bounds where not."""
