"""What a run keeps on disk besides its events: saved generators and checkpoints."""
