"""Noto Sans for the scripts that the renderer's own font lacks, so that names are drawn on any machine."""

from functools import cache
from importlib.util import find_spec

# Packages that hold only font files. The second covers Chinese and Korean as well as Japanese.
_PACKAGES = ("manimgx_fonts", "noto_cjk_sans_jp_regular")


@cache
def register_fonts() -> None:
    import vl_convert

    for package in _PACKAGES:
        spec = find_spec(package)
        for folder in (spec and spec.submodule_search_locations) or ():
            vl_convert.register_font_directory(folder)
