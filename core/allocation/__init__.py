"""From a table and a design to a checked allocation. Dashboard, command line and library all come through here."""
