"""Users' text, made safe for a spreadsheet's cell."""

import re

# Where semicolons separate cells, a spreadsheet starts a new one after each.
_FORMULA = re.compile(r"""(?:^|(?<=[;\t\r\n]))(?=[\s"]*[-=+@＝＋－＠])|^(?=[\t\r])""")


def inert(text: str) -> str:
    """Text that a spreadsheet shows, and does not run."""
    return _FORMULA.sub("'", text)
