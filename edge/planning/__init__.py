"""What the `antenna` and `crowding` commands do once their options are parsed."""
