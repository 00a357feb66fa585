"""The statistics, on arrays alone: no table, no names and no wording."""
