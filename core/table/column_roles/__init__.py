"""What the columns and rows of a table stand for: patients, visits, covariates and bookkeeping."""
