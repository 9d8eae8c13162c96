"""How a task is answered, and how the answer is checked."""
