"""What a block is, as a digest that keys stored counts and cached designs."""
