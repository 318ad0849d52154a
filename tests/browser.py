"""What a page holds once Chromium has run its scripts, from disk."""

import html
import json
import os
import re
import shutil
import subprocess
import tempfile

import pytest

FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--virtual-time-budget=20000",
    "--dump-dom",
]


def rendered(page, *flags):
    program = shutil.which("chromium") or shutil.which("google-chrome")
    if not program:
        pytest.skip("Chromium is not on PATH")
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        command = [program, *FLAGS, *flags, *as_root, f"--user-data-dir={profile}", page.as_uri()]
        return subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()


_FRAMES = """<!doctype html><meta charset="utf-8"><body><script>
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
async function visit([address, width, question]) {
  const frame = Object.assign(document.createElement("iframe"), {src: address, width, height: 800});
  await new Promise((resolve) => { frame.onload = resolve; document.body.append(frame); });
  frame.contentDocument.documentElement.style.scrollBehavior = "auto";
  await frame.contentWindow.MathJax?.startup?.promise;
  await pause(500);
  const answer = await frame.contentWindow.eval(`(async (pause) => {${question}})`)(pause);
  frame.remove();
  return answer;
}
(async () => {
  const answers = {};
  for (const [name, place] of Object.entries(VISITS))
    answers[name] = await visit(place).catch(String);
  document.body.innerHTML = "<output></output>";
  document.querySelector("output").textContent = JSON.stringify(answers);
})();
</script>"""


def answers(visits, folder):
    """Open pages in one browser, each at its own width, and return what a script finds there.

    `visits` holds, by name, a page's address, the width in pixels, and the body of a JavaScript
    function. That function may `await pause(milliseconds)`.
    """
    page = folder / "frames.html"
    page.write_text(_FRAMES.replace("VISITS", json.dumps(visits)), encoding="utf-8")
    dom = rendered(page, "--allow-file-access-from-files", "--window-size=1400,900")
    return json.loads(html.unescape(re.search("<output>(.*)</output>", dom, re.DOTALL)[1]))
