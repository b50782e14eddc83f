"""Worker processes on this machine, so that a crash or a hang in users' code spares the driver."""
