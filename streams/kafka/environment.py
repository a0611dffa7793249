"""Keeps other programs' environment variables from Faust. It must not import Faust."""

import os

_READ_ON_IMPORT = ("FAUST_", "F_")
_OTHERS = ("DJANGO_SETTINGS_MODULE", "DEVLOG")


def hide_from_faust() -> None:
    """Call before Faust is imported. The variables that it reads later are shut out in `application`."""
    for name in list(os.environ):
        if name.startswith(_READ_ON_IMPORT) or name in _OTHERS:
            del os.environ[name]
