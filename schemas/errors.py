"""The one exception for input that a user has to mend."""


class InputError(ValueError):
    """Its message names the cause and, where there is one, the mend."""
