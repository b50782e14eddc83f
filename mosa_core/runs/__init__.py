"""Running chains: a job, the driver that every algorithm runs under, and what a batch records."""
