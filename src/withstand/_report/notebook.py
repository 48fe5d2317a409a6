"""A figure that a notebook can show. Importing this imports matplotlib."""

import io

import matplotlib.figure


class Figure(matplotlib.figure.Figure):
    # IPython learns to draw figures only when pyplot starts. From then on it ignores this method.
    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi="figure")
        return picture.getvalue()
