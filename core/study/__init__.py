"""The numerical study in section 5 of the paper, on simulated cohorts."""
