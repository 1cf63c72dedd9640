import sys
from pathlib import Path

from taxishare_cli.contracts.documents import documents
from taxishare_cli.contracts.settings_page import settings_page

folder = Path(sys.argv[1])
for path, text in documents(folder).items():
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")

page = folder.parent / "reference" / "settings.md"
if page.exists():
    page.write_text(settings_page(page.read_text(encoding="utf-8")), encoding="utf-8")
