"""Infers the roles of columns: patient id, visit, covariate, outcome or administrative field."""
