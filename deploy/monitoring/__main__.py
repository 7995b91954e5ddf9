from pathlib import Path

from deploy.monitoring.files import generated

for name, text in generated().items():
    path = Path(__file__).parents[2] / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
