"""The published method, as published: freeIbis."""
