"""The method in integers and constant time: `tiny`."""
