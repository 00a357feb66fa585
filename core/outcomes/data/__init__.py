"""Reads each patient's arm, covariates and outcome from the user's tables."""
