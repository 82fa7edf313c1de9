"""The method in floating point: `pump` and `cgm`."""
