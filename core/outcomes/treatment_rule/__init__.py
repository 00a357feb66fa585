"""The best arm for each patient: the paper's sections 2 and 3."""
