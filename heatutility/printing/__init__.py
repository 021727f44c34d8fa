"""The blocks that letters and pages are made of, and their way into a PDF."""
