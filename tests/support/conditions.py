from gateway.config.conditions import read_condition


def compile_condition(text):
    """Return a program, or raise `ValueError` with the reason."""
    program = read_condition(text)
    if program.problems:
        raise ValueError(program.problems[0])
    return program
