"""Input that keeps coming: watched folders and AERONET's web service."""
