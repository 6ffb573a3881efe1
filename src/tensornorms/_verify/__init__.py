"""Opening a certificate of any kind, and checking it against the caller's data."""
