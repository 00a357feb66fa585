"""A running trial: its saved record, later arrivals, amendments and verification."""
