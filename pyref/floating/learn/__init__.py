"""Learning both responses from whitened readings, with guards against wrong entries."""
