"""What the notes and warnings say."""
