import html
import json
import os
import re
import shutil
import subprocess

import pytest

from mdl_jax.report.estimate import estimate_page
from mdl_jax.report.page import Link, Page, Section, Table, render

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --dump-dom"
)

# Headless windows have a least width, so the pages are opened in frames as wide as a phone.
PROBE = """<!DOCTYPE html><meta charset="utf-8">
<iframe width="360" srcdoc="{report}"></iframe><iframe width="360" srcdoc="{index}"></iframe>
<output></output>
<script>
onload = () => {{
  const [report, index] = [frames[0].document, frames[1].document];
  const click = (column) => {{
    index.querySelectorAll("th button")[column].click();
    return [...index.querySelectorAll("tbody a")].map((link) => link.textContent).join("");
  }};
  document.querySelector("output").textContent = JSON.stringify({{
    overflow: report.documentElement.scrollWidth - report.documentElement.clientWidth,
    images: [...report.images].map((image) => image.naturalWidth > 0),
    orders: [click(1), click(1), click(0)],
  }});
}};
</script>"""


@pytest.mark.skipif(CHROMIUM is None, reason="needs chromium on PATH (Debian's package chromium)")
def test_report_fits_a_phone_and_tables_sort_by_number(full, tmp_path):
    cells = {"b": "1,200 (900 to 1,500)", "d": "failed", "a": "95", "c": "-3.5%"}
    rows = [(Link(name, f"{name}/report.html"), cell) for name, cell in cells.items()]
    table = Table(("Region", "Infections"), rows, numeric=(1,), sortable=True)
    index = render(Page("Index", "", sections=[Section("Regions", [table])]))
    probe = tmp_path / "probe.html"
    probe.write_text(
        PROBE.format(report=html.escape(estimate_page(full)), index=html.escape(index)),
        encoding="utf-8",
    )
    command = [CHROMIUM, *FLAGS.split(), f"--user-data-dir={tmp_path / 'profile'}", probe.as_uri()]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.insert(1, "--no-sandbox")
    shown = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True)
    seen = json.loads(re.search(r"<output>(.*?)</output>", shown.stdout)[1])
    assert seen == {"overflow": 0, "images": [True] * 10, "orders": ["cabd", "bacd", "abcd"]}
