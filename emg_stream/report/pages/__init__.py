"""The HTML pages of a report, and their wording."""
