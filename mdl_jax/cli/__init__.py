"""Thin commands over the public API. Modules here import JAX and pandas only when run."""
