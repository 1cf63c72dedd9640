"""Saving the accounts, the fund and the history to a file, and putting them back."""
