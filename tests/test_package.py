import subprocess
import sys


def test_importing_the_library_loads_no_ui_package():
    check = "import sys, mvem_dash; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = set(subprocess.check_output([sys.executable, "-c", check], text=True).split())
    assert "mvem_dash" in loaded
    assert not loaded & {"panel", "param", "bokeh", "holoviews"}
