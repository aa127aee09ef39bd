"""Spreadsheets' files. A sheet becomes the CSV that would be saved of it, and is read alike."""
