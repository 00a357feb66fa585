"""What the pages share. A file directly under pages/ would count as a page."""
