"""Deaths, tests and surveys in the message: every source coded by its likelihood."""
