"""Total infections from reported cases."""
