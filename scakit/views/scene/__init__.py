"""What a picture shows, as plain data that the browser and matplotlib both draw."""
