"""A trial's outcomes: each arm against the control, and the best arm for each patient."""
