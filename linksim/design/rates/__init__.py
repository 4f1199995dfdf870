"""What a design is worth: mutual information and bit-metric decoding rates."""
