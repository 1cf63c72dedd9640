"""The routes under `/v1/accounts`, and those that riders' and drivers' pages call."""
