"""docs/walkthrough.md, step by step in a browser, on a tenth of the demo's paths."""

import html
import io
import re

import openpyxl

from ruinlab.demos import FOLDER
from ruinlab.store import Store

NOTE = "Motor repair costs have outrun the price. We propose the price rise."


def test_a_quarters_review_of_the_demo_company_goes_from_its_files_to_a_report(visit, server):
    store, user = Store(server.store), visit()

    def run_it(count):
        def made():
            return [run for run in store.runs() if run.name.startswith("Company (demo")]

        user.press("Run")
        user.until(lambda: len(made()) == count)
        user.settle("Surface")
        return made()[0]

    def turn_to(page, line):
        user.go(page)
        user.settle(page)
        user.choose("Line of business", line)

    user.press("Demos")
    user.page.get_by_role("menuitem", name="Company").click()
    user.sees("Motor, Liability, Fire, Windstorm")
    user.type("Paths", 10_000)
    before = run_it(1)
    assert before.verdict == "within"

    turn_to("Reserves", "Liability")
    user.upload("Upload a triangle", FOLDER / "liability-paid.csv")
    user.settle("Reserves")
    user.press("Use this reserve risk")
    user.sees(re.compile("Liability.* reserves"))
    turn_to("Claims", "Fire")
    user.sees("Chosen severity")
    turn_to("Company", "Windstorm")
    user.sees("Once in 200 years an event costs over")
    user.choose("Line of business", "Motor")
    user.until(lambda: user.field("Mean, a year").input_value() == "60")
    user.type("Mean, a year", 76)
    user.sees("76, cv 8%")
    after = run_it(2)
    user.sees("Breaches the target of 0.5%")
    user.sees("What ruins us here?")

    user.go("Capital")
    user.sees("Solvency ratio, one year")

    user.go("Runs")
    user.settle("Runs")
    user.go("Compare")
    user.sees("Motor, attritional losses: Mean")
    user.sees("Motor: losses")
    bars = next(x["data"] for x in user.layers(".waterfall") if "left" in x["data"])
    assert (bars["right"][0], bars["right"][-1]) == (before.psi, after.psi)
    user.field("Note").fill(NOTE)
    user.type("Signed", "Bo")
    user.press("Save note")
    user.sees("Show on the surface")

    user.go("Stress")
    user.sees("The worst shock")
    user.sees("Raise all premiums by")
    rise = re.search(r"Raise all premiums by [\d.]+%", user.text("body"))[0]

    report = html.unescape(user.download("Report")[1].decode())
    front = report[report.index("<main>") : report.index("<h2>The surface")]
    wanted = ["Breaches the target", NOTE, "gross loss ratio", "30 xs 2", "One-year capital"]
    wanted += ["other severities", "Main sources of risk", "Motor: losses +", rise]
    assert [words for words in wanted if words not in front] == []
    assert "(--" not in report[report.index("<main>") : report.index("</main>")]
    summary = openpyxl.load_workbook(io.BytesIO(user.download("Excel")[1])).active
    assert ("Verdict", "✕ Breaches the target of 0.5%", None) in summary.values
