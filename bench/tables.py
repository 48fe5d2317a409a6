"""Tables in Markdown, a row at a time, to be pasted into docs/performance.md."""


def figure(value, digits=2):
    """A number to so many significant digits, with no exponent."""
    return f"{float(f'{value:.{digits}g}'):,.10g}"


def print_row(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def print_header(*names):
    print()
    print_row(*names)
    print_row(*["---"] * len(names))
