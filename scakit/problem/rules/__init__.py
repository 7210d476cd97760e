"""What sets a real fleet apart: its rules, the ground that it drives on, and the timetable that results."""
