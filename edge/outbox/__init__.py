"""Events on disk, from before they are published until the broker has them."""
