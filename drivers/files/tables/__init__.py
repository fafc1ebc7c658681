"""Rows, columns and headings, as people and instruments save them. Start at `table`."""
