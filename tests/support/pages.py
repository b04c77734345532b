"""Opening a report in the browser."""

from contextlib import contextmanager


@contextmanager
def opened(browser, path):
    """The page, which must draw every chart with no error and ask for nothing but itself."""
    page, troubles = browser.new_context(offline=True, viewport={"width": 1200, "height": 900}).new_page(), []
    page.on("pageerror", lambda error: troubles.append(error))
    page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
    page.on(
        "request",
        lambda request: request.url.startswith(("file:", "data:", "blob:")) or troubles.append(request.url),
    )
    page.goto(path.as_uri())
    page.wait_for_selector("body[data-ready]", timeout=120_000)
    assert page.locator(".plot").count() == page.locator(".plot:has(.trace)").count() > 0
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    yield page
    page.context.close()
    assert not troubles


def exhibit(page, title):
    """A title that repeats its section's is hidden."""
    return page.locator("figure").filter(has=page.get_by_role("heading", name=title, exact=True, include_hidden=True))
