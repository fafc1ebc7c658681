"""Files that a workshop makes a tag from. Every writer works from the layout alone."""
