"""What the analysis of one file found. Tables, figures and pages are all made from this."""
