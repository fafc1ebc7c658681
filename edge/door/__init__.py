"""From beams and captures to passages: the read loop and what it drives."""
