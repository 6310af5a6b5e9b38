"""What the language raises."""


class SpecError(ValueError):
    """A model that is not well formed, or that a target cannot express."""
