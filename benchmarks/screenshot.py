"""Retake the README's picture of the app: `python -m benchmarks.screenshot`."""

from pathlib import Path

from benchmarks.browser import Visitor, chromium, served

PICTURE = Path(__file__).parents[1] / "docs" / "screenshot.png"


def main() -> None:
    with chromium() as browser, served() as url:
        visitor = Visitor(browser, url, (1366, 640), color_scheme="light", device_scale_factor=1.5)
        visitor.try_sample("bikes")
        visitor.await_all()
        visitor.page.mouse.move(0, 0)
        visitor.page.screenshot(path=PICTURE, animations="disabled")


if __name__ == "__main__":
    main()
