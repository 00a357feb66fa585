"""From a trial's outcomes to a decision for each patient: the paper's sections 2 and 3."""
