"""What the `antenna`, `crowding` and `field` commands do once their options are parsed."""
