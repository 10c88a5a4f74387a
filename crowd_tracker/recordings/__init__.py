"""Tables and bags, in and out."""
