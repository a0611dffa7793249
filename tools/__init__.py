"""Generators of the tables that the product ships. They are no part of the installed package."""
