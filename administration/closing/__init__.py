"""Each live index's daily close: its timetable, its wait for inputs, and its sign-off."""
