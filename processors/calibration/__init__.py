"""What turns counts into depths and radiances: the register's constants, and what the field adds to them."""
