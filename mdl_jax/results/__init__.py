"""The Estimate, saving and loading, forecasts, scenarios and scores."""
