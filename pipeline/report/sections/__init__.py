"""What the report says. Each file lays out figures, tables or sentences as plain data."""
