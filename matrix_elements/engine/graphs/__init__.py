"""The diagrams of a process, before any number is put in."""
