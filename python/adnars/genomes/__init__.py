"""A called genome and its files."""
