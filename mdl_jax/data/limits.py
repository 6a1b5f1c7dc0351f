"""The largest inputs that are read. Each is several times what public sources hold."""

MAX_BYTES = 1_000_000_000
"""Of a file, and of its content once decompressed."""

MAX_ROWS = 10_000_000
MAX_CELLS = 200_000_000

MAX_DAYS = 20_000
"""From a region's first date to its last."""

MAX_TOML_BYTES = 1_000_000
