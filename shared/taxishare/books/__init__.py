"""The books' rules: who is owed what, which claims are doubtful, and what may be decided."""
