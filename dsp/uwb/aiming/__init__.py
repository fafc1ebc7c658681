"""What can be told of a door, and of a tag held still before it, with no calibration.

Start at `readings`, which turns captures into `views`. `empty_view` judges the door, and `held_tag`
judges the tag, with the templates in `matching`. `findings` has the words and a good door's limits.
"""
