"""Brings what follows from the stored results up to date: reviews, diagnosis and retrievals."""
