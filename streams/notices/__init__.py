"""Tells the register's contacts of faults, by mail and chat."""
