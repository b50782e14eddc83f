"""`mosa tune`: chooses the next cells from earlier results, and tests the winner."""
