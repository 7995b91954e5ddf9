"""A MkDocs hook that lets a page link to any file of the repository.

Pages use relative links, so that they also work in a code browser. MkDocs sees only docs/, so each
linked file from outside it is copied into the site under repository/, and the links are adjusted.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[1]
COPIES = "repository/"
LINK = re.compile(r"\[([^\]]*)\]\((?!https?:)([^)#]+)(#[^)]*)?\)")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages = list(files.documentation_pages())
    while pages:
        page = pages.pop()
        for link in LINK.finditer(page.content_string):
            path = _target(page, link)
            if (ROOT / path).is_file() and _site_path(path) not in files.src_uris:
                copy = File.generated(
                    config,
                    _site_path(path),
                    abs_src_path=str(ROOT / path),
                    inclusion=InclusionLevel.NOT_IN_NAV,
                )
                files.append(copy)
                if copy.is_documentation_page():
                    pages.append(copy)
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    def adjust(link: re.Match[str]) -> str:
        path = _target(page.file, link)
        if (ROOT / path).is_dir():
            return link[1]  # A site has no page for a folder, so only the link's text stays.
        relative = posixpath.relpath(_site_path(path), posixpath.dirname(page.file.src_uri) or ".")
        return f"[{link[1]}]({relative}{link[3] or ''})"

    return LINK.sub(adjust, markdown)


def _target(page: File, link: re.Match[str]) -> str:
    """The path, from the repository's root, of what the link names."""
    uri = page.src_uri
    source = uri.removeprefix(COPIES) if uri.startswith(COPIES) else f"docs/{uri}"
    return posixpath.normpath(posixpath.join(posixpath.dirname(source), link[2]))


def _site_path(path: str) -> str:
    return path.removeprefix("docs/") if path.startswith("docs/") else COPIES + path
