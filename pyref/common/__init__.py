"""The floating-point stages that `floating` and `paper` share."""
