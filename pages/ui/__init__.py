"""The pages' parts, a folder for each. A file directly under pages/ would count as a page."""
