"""Reading vector layers, and turning their features into arrays and back."""
