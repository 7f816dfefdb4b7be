"""The published method that both `damage` and `mito` report."""
