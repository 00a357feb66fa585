"""The parts of the Later arrivals page."""
