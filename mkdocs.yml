# `make docs` builds the site in build/site. A broken link or anchor, or a page that is missing
# from `nav`, fails the build.
site_name: Openbell
site_description: A US equities exchange that you can run yourself
site_dir: build/site
use_directory_urls: false # So that the site also works when opened from the disk.
strict: true
hooks: [docs/repository_links.py]
exclude_docs: |
  *.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]

markdown_extensions:
  - toc: {permalink: true}
  - pymdownx.highlight
  - pymdownx.superfences: # The theme draws these diagrams in the browser, with a script from unpkg.com.
      custom_fences:
        - name: mermaid
          class: mermaid
          format: !!python/name:pymdownx.superfences.fence_code_format

nav:
  - index.md
  - Tutorials:
      - tutorials/tour.md
      - tutorials/testing.md
  - How-to guides:
      - how-to/todays-market.md
      - how-to/trading-bot.md
      - how-to/classroom.md
      - how-to/console.md
      - how-to/scenarios.md
      - how-to/replay.md
      - how-to/compare.md
      - how-to/report.md
      - how-to/export.md
      - how-to/load.md
      - how-to/operations.md
      - how-to/security.md
      - how-to/recovery.md
      - how-to/standby.md
      - how-to/runbook.md
  - Reference:
      - reference/glossary.md
      - reference/rules.md
      - reference/todays-rules.md
      - reference/positions.md
      - reference/commands.md
      - reference/configuration.md
      - reference/files.md
      - reference/python.md
      - reference/fix.md
      - reference/fix-market-data.md
      - reference/ouch.md
      - reference/ouch5.md
      - reference/itch.md
      - reference/native-protocol.md
      - reference/feed.md
      - reference/limits.md
      - reference/monitoring.md
      - reference/logs.md
  - Explanation:
      - explanation/architecture.md
      - explanation/guarantees.md
      - explanation/journal.md
      - explanation/replication.md
      - explanation/clock.md
      - explanation/performance.md
      - explanation/synthetic-flow.md
