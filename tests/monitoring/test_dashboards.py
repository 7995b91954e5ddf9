"""The generated files are current and well formed. tests/system runs their queries."""

import json
import shutil
import subprocess
import sys
import tomllib
from copy import deepcopy
from pathlib import Path

import pytest
import yaml

from deploy.monitoring.files import CHART, generated
from tests.support.docs import ROOT
from tests.support.monitoring import DASHBOARDS, PANELS

PACKAGED = ROOT / "services/openbell/tools/launcher/monitoring"
MODULES = Path(sys.prefix, "grafana-schema", "node_modules")
TYPES = f"{MODULES}/@grafana/schema/dist/types"
PRELUDE = f"""
import type {{ Dashboard, DataQuery, Panel, RowPanel }} from "{TYPES}/index";
import type * as stat from "{TYPES}/raw/composable/stat/panelcfg/x/types.gen";
import type * as table from "{TYPES}/raw/composable/table/panelcfg/x/types.gen";
import type * as timeseries from "{TYPES}/raw/composable/timeseries/panelcfg/x/types.gen";

// JSON has an enum's values, and not its members.
type Json<T> = T extends string ? `${{T}}`
  : T extends object ? {{ [K in keyof T]: Json<T[K]> }} : T;
type Of<Options, Custom> = Omit<Panel, "options" | "fieldConfig" | "targets"> & {{
  options?: Options;
  fieldConfig: Omit<NonNullable<Panel["fieldConfig"]>, "defaults"> & {{
    defaults: Omit<NonNullable<Panel["fieldConfig"]>["defaults"], "custom"> & {{ custom?: Custom }};
  }};
  targets: (DataQuery & Record<string, unknown>)[];
}};
type Kinds = {{
  row: RowPanel;
  stat: Of<stat.Options, never>;
  table: Of<table.Options, table.FieldConfig>;
  timeseries: Of<timeseries.Options, timeseries.FieldConfig>;
}};
"""


def test_the_committed_files_are_current():
    files = generated()
    stale = [name for name, text in files.items() if (ROOT / name).read_text() != text]
    assert stale == [], "run make monitoring"
    found = {str(path.relative_to(ROOT)) for path in (ROOT / CHART).rglob("*.*")}
    assert found - set(files) == {f"{CHART}/dashboards/kustomization.yaml"}


def test_the_chart_has_the_one_copy_of_the_dashboards():
    for link, target in {PACKAGED: "", ROOT / "deploy/grafana/dashboards": "dashboards"}.items():
        assert not link.readlink().is_absolute()
        assert link.resolve() == (ROOT / CHART / target).resolve()
    assert not any(path.is_symlink() for path in (ROOT / CHART).rglob("*"))
    listed = yaml.safe_load((ROOT / CHART / "dashboards/kustomization.yaml").read_text())
    assert listed["configMapGenerator"][0]["files"] == [f"{name}.json" for name in DASHBOARDS]


def test_the_package_takes_all_of_its_share():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    patterns = project["tool"]["setuptools"]["package-data"]["openbell.tools.launcher"]
    taken = {path for each in patterns for path in PACKAGED.parent.glob(each)}
    shares = [Path(name).relative_to(CHART) for name in generated() if name.startswith(CHART)]
    assert taken == {PACKAGED / name for name in shares}


def test_every_panel_has_a_unit_a_line_about_it_and_a_place_of_its_own():
    assert set(DASHBOARDS) == {"market", "services", "load-test"}
    taken = set()
    for name, panel in PANELS:
        assert panel["fieldConfig"]["defaults"]["unit"], panel["title"]
        assert 0 < len(panel["description"]) <= 100, panel["title"]
        x, y, w, h = (panel["gridPos"][key] for key in "xywh")
        cells = {(name, x + across, y + down) for across in range(w) for down in range(h)}
        assert x + w <= 24 and not cells & taken, panel["title"]
        taken |= cells


@pytest.mark.skipif(
    not (MODULES.is_dir() and shutil.which("node")),
    reason="make test could not install @grafana/schema: no npm, or its registry cannot be reached",
)
def test_the_dashboards_pass_grafanas_schema_and_spoiled_ones_do_not(tmp_path):
    spoiled = {name: deepcopy(DASHBOARDS["market"]) for name in ("key", "enum", "option", "type")}
    graphs = {
        name: next(each for each in dashboard["panels"] if each["type"] == "timeseries")
        for name, dashboard in spoiled.items()
    }
    spoiled["key"]["refreshes"] = "5s"
    graphs["enum"]["options"]["legend"]["placement"] = "under"
    graphs["option"]["fieldConfig"]["defaults"]["custom"]["lineWidht"] = 1
    graphs["type"]["gridPos"]["w"] = "12"
    for name, dashboard in (DASHBOARDS | spoiled).items():
        typed = [("Dashboard", {**dashboard, "panels": []})]
        typed += [(f'Kinds["{panel["type"]}"]', panel) for panel in dashboard["panels"]]
        lines = [
            f"export const part{n}: Json<{kind}> = {json.dumps(value)};"
            for n, (kind, value) in enumerate(typed)
        ]
        (tmp_path / f"{name}.ts").write_text(PRELUDE + "\n".join(lines))
    command = ["node", MODULES / "typescript/bin/tsc", "--noEmit", "--strict", "--skipLibCheck"]
    command += ["--lib", "es2020", *(path.name for path in tmp_path.iterdir())]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False).stdout
    faulty = {line.partition(".ts(")[0] for line in said.splitlines() if "error TS" in line}
    assert faulty == set(spoiled), said
