"""A terminal's accounts for a range of days, from the public topics and the books."""
