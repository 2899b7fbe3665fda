"""From what a user asks for to moved coordinates: a request, its plan, and the transformer that runs it."""
