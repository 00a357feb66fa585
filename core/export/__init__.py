"""Files for the user to keep."""
