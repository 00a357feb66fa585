"""The commands for what happens while a trial runs."""
