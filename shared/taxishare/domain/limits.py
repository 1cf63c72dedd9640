"""The sizes past which input is refused. See `docs/integrating/http-and-topics.md`."""

BODY_BYTES = 16 * 1024
EVENT_BYTES = 256 * 1024
JSON_DEPTH = 16
ID_LENGTH = 128
NAME_LENGTH = 200
PARTY = 99
METER = 10**9
PROBLEM_LENGTH = 500
PROBLEMS = 5
CARD_SETUPS = 10
