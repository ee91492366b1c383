"""What makes a field an event, and the events observed."""
