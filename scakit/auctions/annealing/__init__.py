"""What the annealing algorithms share: the schedule, random numbers, the driver, steps and traces."""
