"""What a fitted metamodel says: its optimum and its sensitivities."""
