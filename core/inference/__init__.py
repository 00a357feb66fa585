"""The statistics of a trial's outcomes, on arrays alone: no table, no names and no wording."""
