"""The parts of the Enrol page."""
