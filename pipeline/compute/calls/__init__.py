"""Keeping the calls of a plain-Python function: `keeper` in a worker, `log` in the driver."""
