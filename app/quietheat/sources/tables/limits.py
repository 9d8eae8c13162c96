"""How much the reader takes. Ten years of minute data are 5.3 million rows and about 300 MB."""

MIB = 2**20

MAX_BYTES = 512 * MIB
"""All files of one call together; also what a workbook may unpack to."""
MAX_WORKBOOK_BYTES = 64 * MIB
MAX_RESHAPED_BYTES = 16 * MIB
"""Of a table in a web page, and of one whose hours run across."""
MAX_FILES = 1000
MAX_ROWS = 8_000_000
"""Of one file, and of the tidy table."""
MAX_COLUMNS = 2000
"""Of one file; also the entities of a long export."""
MAX_CELLS = 80_000_000
MAX_STRETCH = 100
"""A table of over FREE_CELLS may have this many cells for each value read, so a small file stays small."""
FREE_CELLS = 4_000_000
