"""A door in one file, and back again on a new card."""
