"""Accounts: keeps the books, and serves the office."""
