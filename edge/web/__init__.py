"""The status page, and the routes that programs and monitors ask.

Start at `routes`. `server` and `messages` speak HTTP, and `page/` holds what the browser runs.
"""
