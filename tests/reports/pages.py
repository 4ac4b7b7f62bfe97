"""Reading a report as a browser would."""

from html.parser import HTMLParser
from pathlib import Path

HOSTILE = '<script>alert("x")</script> $\\frac{$ {{ 7*7 }} 左'


class Page(HTMLParser):
    """Opening one checks that it runs nothing and loads nothing."""

    def __init__(self, path):
        super().__init__()
        self.figures, self._words = [], []
        html = Path(path).read_text("utf-8")
        assert "url(" not in html and "@import" not in html
        self.feed(html[html.index("</style>") :])
        self.text = " ".join(" ".join(self._words).split())

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        assert tag not in ("script", "iframe", "link", "a", "object")
        if tag == "img":
            assert attributes["src"].startswith("data:image/png;base64,iVBOR")
            self.figures.append(attributes["alt"])

    def handle_data(self, data):
        self._words.append(data)
