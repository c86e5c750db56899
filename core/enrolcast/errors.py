"""The one error that the library raises for bad input."""


class InputError(ValueError):
    """Input that cannot be answered. The message says what to change.

    `field` is the path to the value at fault, in the names of the HTTP request, for example
    `InputError("…", "trial", "centres", 3, "cap")`.
    """

    def __init__(self, message: str, *field: str | int) -> None:
        super().__init__(message, *field)
        self.message = message
        self.field = field

    def __str__(self) -> str:
        return self.message
