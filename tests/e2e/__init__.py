"""A package, so that the one `taxishare up` of these tests stops when they end."""
