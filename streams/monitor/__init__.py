"""The monitor: stores messages, and brings reviews, diagnosis and retrievals up to date."""
