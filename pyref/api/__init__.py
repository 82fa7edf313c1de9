"""What every method shares: the calls, their checks, and the saved format. No arithmetic."""
