"""What damage tells of a library. The model itself is the core's `deamination`."""
