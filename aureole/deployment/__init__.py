"""What `aureole deploy` writes, and how."""
