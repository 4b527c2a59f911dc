"""A report as text, JSON, CSV or a page, and several reports as one table."""
