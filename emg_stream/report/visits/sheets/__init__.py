"""A sheet is a short document that is written twice from one description, as HTML and as PDF."""
