"""The study folder, and every format that two stages share."""
