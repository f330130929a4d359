"""Reading a rendered page."""

import html
import re


def source(folder, name="report.html"):
    return (folder / name).read_text(encoding="utf-8")


def words(folder, name="report.html"):
    """The text that a reader sees."""
    body = re.sub(r"<style.*?</style>", "", source(folder, name).partition("<body>")[2], flags=re.S)
    body = re.sub(r"</?(b|a|span|small)\b[^>]*>", "", body)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())
