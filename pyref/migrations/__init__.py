"""Opening what version 1 of each format holds."""
