"""The status page, and the routes that monitors ask."""
