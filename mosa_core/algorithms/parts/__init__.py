"""Parts that several algorithms are built from."""
