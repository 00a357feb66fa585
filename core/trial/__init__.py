"""What a real trial needs beyond an optimum: later arrivals and a record."""
