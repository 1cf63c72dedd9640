"""The operator's page. The service draws its views, and its forms call `/v1/accounts`."""
