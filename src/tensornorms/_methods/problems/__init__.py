"""What the methods for one norm share: the tensor, its incumbents, and the result they make."""
