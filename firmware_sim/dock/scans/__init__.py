"""The door as a pulse radar sees it. Start at `receiver`, which turns a scene into scans."""
