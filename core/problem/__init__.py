"""The allocation problem as arrays: covariate geometry, arm sizes and rules."""
