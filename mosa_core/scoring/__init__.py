"""From records to numbers: the reference front, the table of metrics, and their means."""
