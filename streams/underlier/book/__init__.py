"""What is known of each root, and when: no I/O and no clock of its own."""
