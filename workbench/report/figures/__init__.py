"""The figures. Each function takes or makes Matplotlib axes."""
