"""Reading the files bidders have, and writing results safely."""
