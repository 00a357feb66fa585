"""Outcome analysis: the average effect of each arm against the control, and the individualised treatment rule."""
