"""The sizes past which a file is refused. `docs/reference/files.md` states them for users."""

MIB = 1024 * 1024

SETTINGS_BYTES = MIB
LINE_BYTES = MIB
COLUMNS = 1000

FILE_ROWS = 20_000_000
"""New York's busiest month has 16 million trips."""
BATCH_ROWS = 500_000
"""The rows of one file that become a rider or a refusal."""
PLACES = 100_000

UNPACKED_BYTES = 4096 * MIB
"""Of a file that is streamed: CSV, JSON Lines and Parquet."""
PACKING = 100
"""How many times its own size a gzip or zip may unpack to. Real trips pack about five to one."""
ALWAYS_UNPACKED_BYTES = 64 * MIB
"""Up to here, `PACKING` is not asked."""
ROW_GROUP_BYTES = 512 * MIB
"""Of the needed columns in one Parquet row group."""
WORKBOOK_BYTES = 256 * MIB
"""Of an xlsx file, unpacked. A sheet is held whole."""
JSON_BYTES = 32 * MIB
"""Of one JSON document, which takes many times its size in memory."""
JSON_GROUPS = 3_000_000
"""The lists and objects of one JSON document. Each takes 3 bytes there, and 60 or more here."""
SHEET_CELLS = 10_000_000
"""Also of a JSON document that is laid out by column."""
CORNERS = 100_000
"""Of one zone from a GeoJSON file."""
ALL_CORNERS = 1_000_000
"""Of all the zones of one settings file."""
YIELDED_ROWS = 2_000_000
"""Of a Python iterator, which may be endless, and is held whole."""
YIELDED_BYTES = 1024 * MIB
"""Of such an iterator, or of a stream of Arrow batches."""
