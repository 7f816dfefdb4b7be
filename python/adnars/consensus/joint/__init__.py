"""Several samples at once, each with the others as its prior. `sharing.py` has the loop."""
