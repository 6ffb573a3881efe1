"""The numerical algorithms that the methods drive. None of them knows the loop's interval."""
