"""The published method, which takes the residual for white noise: `paper` and `full`."""
