"""The forecast, its band, and the risks."""
