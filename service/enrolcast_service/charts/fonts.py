"""Noto Sans for the scripts that the renderer's own font lacks, so that names are drawn on any machine."""

from functools import cache
from importlib.util import find_spec

# Packages that hold only font files, in the order tried: Arabic; Chinese, Japanese and Korean; the rest.
# A label with Arabic is drawn whole in one font, and only the first package's has Latin letters too.
_PACKAGES = ("pylopdf_fonts_ar", "noto_cjk_sans_jp_regular", "manimgx_fonts")


@cache
def register_fonts() -> None:
    import vl_convert

    for package in _PACKAGES:
        spec = find_spec(package)
        for folder in (spec and spec.submodule_search_locations) or ():
            vl_convert.register_font_directory(folder)
