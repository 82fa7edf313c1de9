"""The part of the integer method that needs only glucose: `sensor`."""
