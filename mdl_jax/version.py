"""The release, and the version of the files that it writes."""

__version__ = "0.1.0"

FORMAT_VERSION = 1
"""Written to every `summary.json`. Raise it only together with a tested migration."""
