"""What is measured of a crowd besides its rectangle."""
